"""What an operator can have a device do at once, from the command line or the console."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from osgp_ws import operations
from osgp_ws.model.messages import ad_hoc, configuration, installation, lighting
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.declaration import Operation


@dataclass(frozen=True, kw_only=True)
class DeviceAction:
    # On the console's button.
    label: str
    # What follows "Asked the device".
    aim: str
    # What the activity records that the operator did.
    activity: str
    # Takes the device_identification.
    build_request: Callable[..., Command]
    # Whether the console asks first, even for one device.
    needs_confirming: bool = False
    # Whether the devices of a mast segment get it batch by batch.
    in_batches: bool = False

    def command_for(self, device: str) -> Command:
        return self.build_request(device_identification=device)

    @property
    def operation(self) -> Operation:
        return operations.of(self.command_for(""))


def switch_on(index: int | None = None, dim: int | None = None) -> DeviceAction:
    """Returns the action that switches one relay on, or without an index every light relay."""
    value = lighting.LightValue(index=index or 0, on=True, dim_value=dim)
    return DeviceAction(
        label="Switch on",
        aim="to switch on",
        activity="sent lights on",
        build_request=partial(lighting.SetLightRequest, light_value=[value]),
    )


def switch_off(index: int | None = None) -> DeviceAction:
    """Returns the action that switches one relay off, or without an index every light relay."""
    value = lighting.LightValue(index=index or 0, on=False)
    return DeviceAction(
        label="Switch off",
        aim="to switch off",
        activity="sent lights off",
        build_request=partial(lighting.SetLightRequest, light_value=[value]),
        needs_confirming=True,
    )


def resume_schedule(index: int | None = None) -> DeviceAction:
    """Returns the action that puts one relay back on its schedule, or without an index every light relay."""
    return DeviceAction(
        label="Resume schedule",
        aim="to follow the schedule",
        activity="sent lights resume",
        build_request=partial(lighting.ResumeScheduleRequest, index=index, is_immediate=True),
    )


READ_STATUS = DeviceAction(
    label="Read status",
    aim="for a status",
    activity="sent lights status",
    build_request=lighting.GetStatusRequest,
)
SIGNAL_DUSK = DeviceAction(
    label="Signal dusk",
    aim="to switch for dusk",
    activity="sent lights dusk",
    build_request=partial(lighting.SetTransitionRequest, transition_type=lighting.TransitionType.DAY_NIGHT),
    in_batches=True,
)
SIGNAL_DAWN = DeviceAction(
    label="Signal dawn",
    aim="to switch for dawn",
    activity="sent lights dawn",
    build_request=partial(lighting.SetTransitionRequest, transition_type=lighting.TransitionType.NIGHT_DAY),
    in_batches=True,
)
START_TEST = DeviceAction(
    label="Start test",
    aim="to start a test",
    activity="started a test",
    build_request=installation.StartDeviceTestRequest,
)
STOP_TEST = DeviceAction(
    label="Stop test",
    aim="to stop its test",
    activity="stopped a test",
    build_request=installation.StopDeviceTestRequest,
)
REBOOT = DeviceAction(
    label="Reboot",
    aim="to reboot",
    activity="asked for a reboot",
    build_request=ad_hoc.SetRebootRequest,
    needs_confirming=True,
)
READ_CONFIGURATION = DeviceAction(
    label="Read configuration now",
    aim="for its configuration",
    activity="asked for a configuration",
    build_request=configuration.GetConfigurationRequest,
)
