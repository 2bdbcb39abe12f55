"""Restarts, tests of the lights, and firmware."""

from osgp_ws.model.fleet.devices import event_text
from osgp_ws.model.fleet.firmware import Versions
from osgp_ws.model.messages import ad_hoc, firmware, installation
from osgp_ws.model.protocols.link import Success
from osgp_ws.operations.firmware import ReadVersions, location
from osgp_ws.oslp.dialect import Dialect, Fields
from osgp_ws.oslp.procedures import carry_out, message
from osgp_ws.oslp.session import Session


@message.register
def _start_test(_: installation.StartDeviceTestRequest, __: Dialect) -> tuple[str, Fields]:
    return "startSelfTest", {}


@message.register
def _stop_test(_: installation.StopDeviceTestRequest, __: Dialect) -> tuple[str, Fields]:
    return "stopSelfTest", {}


@message.register
def _switch(command: firmware.SwitchFirmwareRequest, _: Dialect) -> tuple[str, Fields]:
    return "switchFirmware", {"newFirmwareVersion": command.version}


@carry_out.register
async def _reboot(_: ad_hoc.SetRebootRequest, session: Session) -> Success:
    await session.ask("setReboot", {})
    return Success(rebooted=True)


@carry_out.register
async def _update(command: firmware.UpdateFirmwareRequest, session: Session) -> Success:
    where = location(command, session.settings)
    await session.ask("updateFirmware", {"firmwareDomain": where.domain, "firmwareUrl": where.path})
    return Success()


@carry_out.register
async def _read_version(_: ReadVersions, session: Session) -> Success:
    reported = await session.ask("getFirmwareVersion", {})
    return Success(Versions({"FUNCTIONAL": event_text(reported.firmwareVersion)}))
