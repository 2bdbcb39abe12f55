"""Switching now, and reading the relays."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime

from osgp_ws.model.fleet.devices import event_text
from osgp_ws.model.lighting.relays import RelayState, Status
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages import light_schedules, lighting
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.link import DeviceFailure, Success
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.operations.lighting import STATUS_OF, GetStatus
from osgp_ws.oslp.dialect import Dialect, Fields, Message
from osgp_ws.oslp.procedures import carry_out, message
from osgp_ws.oslp.proto import common_pb2
from osgp_ws.oslp.session import Session

_FIRST_OF_HARDWARE = 7
_FROM_BYTES: dict[str, Callable[[bytes], int | str]] = {
    "serial_number": lambda raw: raw.hex().upper(),
    "mac_address": lambda raw: raw.hex("-").upper(),
    "current_configuration_back_used": lambda raw: int(raw[:1] in (b"1", b"\x01")),
}


def light_value(value: lighting.LightValue | light_schedules.LightValue) -> Fields:
    return {
        "index": None if value.index is None else bytes([value.index]),
        "on": value.on,
        "dimValue": bytes([value.dim_value]) if value.on and value.dim_value else None,
    }


@message.register
def _resume(command: lighting.ResumeScheduleRequest, _: Dialect) -> tuple[str, Fields]:
    return "resumeSchedule", {"index": bytes([command.index or 0]), "immediate": command.is_immediate}


@message.register
def _transition(command: lighting.SetTransitionRequest, _: Dialect) -> tuple[str, Fields]:
    fields: Fields = {"transitionType": command.transition_type.value}
    if command.time is not None:
        moment = datetime.combine(date(2000, 1, 1), command.time, command.time.tzinfo or UTC)
        fields["time"] = f"{moment.astimezone(UTC):%H%M%S}"
    return "setTransition", fields


@carry_out.register
async def _switch(command: lighting.SetLightRequest, session: Session) -> Success:
    """Switches the lights, and by default has the device resume its schedule at the next moment."""
    await session.ask("setLight", {"values": list(map(light_value, command.light_value))})
    try:
        if session.settings.oslp_resume:
            # So that the lights stay like this only until the schedule's next moment.
            await session.ask("resumeSchedule", {"index": b"\0", "immediate": False})
    except DeviceFailure as failure:
        return Success(
            caveat=f"The lights have switched, but may stay so past the schedule's next moment. {failure}"
        )
    return Success()


@carry_out.register
async def _read_status(command: GetStatus, session: Session) -> Success:
    """Asks the device for its status, and keeps the relays of the kinds that the request is about."""
    kinds, no_status = STATUS_OF[type(command)]
    try:
        reported = await session.ask("getStatus", {})
    except DeviceFailure as failure:
        if failure.kind is FailureKind.REFUSED:
            failure.fault = no_status
        raise
    relays = [
        one for one in session.job.device.assumed_relays if ScheduleKind.of_relay(one.relay_type) in kinds
    ]
    mask = reported.eventNotificationMask
    return Success(
        Status(
            list(_states(reported, relays)),
            common_pb2.LinkType.Name(reported.preferredLinktype) if reported.preferredLinktype else None,
            common_pb2.LinkType.Name(reported.actualLinktype) if reported.actualLinktype else None,
            common_pb2.LightType.Name(reported.lightType) if reported.lightType else None,
            [name for name, bit in common_pb2.NotificationBit.items() if bit & mask],
            dict(_hardware(reported)),
        )
    )


def _hardware(reported: Message) -> Iterator[tuple[str, int | str]]:
    """Returns the hardware fields of a status.

    The contract has OSLP's own names for these. A number that xs:int cannot hold is left out.
    """
    for field, value in reported.ListFields():
        if field.number < _FIRST_OF_HARDWARE:
            continue
        name = re.sub("(?=[A-Z])", "_", field.name).lower()
        value = _FROM_BYTES[name](value) if name in _FROM_BYTES else value
        if not isinstance(value, int):
            yield name, event_text(value)
        elif value < 2**31:
            yield name, value


def _states(reported: Message, relays: list[RelayMap]) -> Iterator[RelayState]:
    """Yields the state of each of these relays that the device reports.

    A value that the schema would not allow is left out.
    """
    types = {relay.index: relay.relay_type for relay in relays if 1 <= relay.index <= 6}
    for value in reported.value:
        if value.index and value.index[0] in types:
            index = value.index[0]
            dim_value = value.dimValue[0] if value.on and value.dimValue else 0
            yield RelayState(index, types[index], value.on, dim_value if 1 <= dim_value <= 100 else None)
