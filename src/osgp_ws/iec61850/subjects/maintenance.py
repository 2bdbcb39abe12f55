"""Restarts, tests of the lights, and firmware."""

import time

from osgp_ws.iec61850 import attributes
from osgp_ws.iec61850.configuration import Write
from osgp_ws.iec61850.mms import LinkError
from osgp_ws.iec61850.procedures import carry_out
from osgp_ws.iec61850.session import COMPONENT, Session
from osgp_ws.iec61850.subjects.devices import order_download
from osgp_ws.iec61850.subjects.lighting import relays_of, switch_relays
from osgp_ws.model import clock
from osgp_ws.model.errors import FaultDetail, Refusal
from osgp_ws.model.fleet.devices import event_text
from osgp_ws.model.fleet.firmware import Versions
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages import ad_hoc, firmware, installation
from osgp_ws.model.protocols.link import DeviceFailure, Success
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.operations.firmware import ReadVersions, location, modules
from osgp_ws.operations.maintenance import DeviceTest
from osgp_ws.setting_types import without_login

# A download begins a minute after the order, and only its events tell that it has failed.
_VISIT_AFTER_UPDATE = 2 * clock.MINUTE


@carry_out.register
def _reboot(_: ad_hoc.SetRebootRequest, session: Session) -> Success:
    session.write(attributes.REBOOT, True)
    return Success(rebooted=True)


@carry_out.register
def _test(command: DeviceTest, session: Session) -> Success:
    """Switches all lights on or off, waits, and reads back whether they have."""
    on = isinstance(command, installation.StartDeviceTestRequest)
    wanted = {relay.address: on for relay in relays_of(session, ScheduleKind.LIGHT)}
    try:
        session.connect()
    except LinkError as error:
        raise session.failure(error, FaultDetail("Connection failure", None)) from None
    switch_relays(session, wanted, "Selftest failure - ")
    session.link.allow(session.settings.iec61850_test_wait / session.settings.iec61850_timeout)
    time.sleep(session.settings.iec61850_test_wait)
    held = session.read([attributes.POSITIONS[address] for address in wanted])
    stuck = [str(address) for address in wanted if held.get(attributes.POSITIONS[address].name) != on]
    if stuck:
        fault = FaultDetail(f"Selftest failure - not all relays are {'on' if on else 'off'}", COMPONENT)
        raise DeviceFailure(FailureKind.REFUSED, fault, f"No change at address {', '.join(stuck)}.")
    return Success()


@carry_out.register
def _update(command: firmware.UpdateFirmwareRequest, session: Session) -> Success:
    """Tells the controller to fetch the firmware for the one module that the request names."""
    named = modules(command)
    url = location(command, session.settings).url
    if len(named) != 1:
        raise Refusal(
            FaultDetail(f"Number of firmware modules is not equal to 1 but {len(named)}", COMPONENT)
        )
    module = attributes.FIRMWARE.get(named[0])
    if module is None:
        text = "Unsupported firmwareModuleData (only functional and security are allowed)"
        raise Refusal(FaultDetail(f"{text}: {named[0]}, {without_login(url)}", COMPONENT))
    order_download(session, [Write(module.url, url, "")], module.start)
    usual = clock.from_seconds(session.settings.iec61850_event_interval)
    session.job.changes["visit_at"] = session.job.device.now() + min(_VISIT_AFTER_UPDATE, usual)
    return Success()


@carry_out.register
def _read_versions(_: ReadVersions, session: Session) -> Success:
    held = session.read([module.version for module in attributes.FIRMWARE.values()])
    return Success(
        Versions({name: event_text(held[one.version.name]) for name, one in attributes.FIRMWARE.items()})
    )
