"""Switching now, and reading the relays. SOAP names a relay by its index, and the controller by its address."""

from osgp_ws.iec61850 import attributes
from osgp_ws.iec61850.mms import LinkError, Refused
from osgp_ws.iec61850.procedures import carry_out
from osgp_ws.iec61850.session import COMPONENT, Session
from osgp_ws.iec61850.subjects.devices import EVENT_MASKS
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.errors import FaultDetail, Refusal
from osgp_ws.model.lighting.relays import RelayState, Status
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages import lighting
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.link import Success
from osgp_ws.operations.lighting import STATUS_OF, GetStatus

# The relays' states follow from the controller's events, which we have to fetch.
_VISIT_AFTER = 5 * clock.SECOND


def relays_of(session: Session, *kinds: ScheduleKind) -> list[RelayMap]:
    relays = [one for one in session.job.device.assumed_relays if one.address in attributes.POSITIONS]
    return [relay for relay in relays if ScheduleKind.of_relay(relay.relay_type) in kinds]


def addresses(session: Session, index: int | None, kind: ScheduleKind) -> list[int]:
    """Returns the address of the relay with this index, or without an index those of all relays of this kind.

    The faults' texts are GXF's.
    """
    found = [relay.address for relay in relays_of(session, kind) if index in (None, 0, relay.index)]
    if found:
        return found
    other = next(one for one in ScheduleKind if one is not kind)
    if any(relay.index == index for relay in relays_of(session, other)):
        detail = f"Relay {index} is a {other} relay."
        raise Refusal(
            FaultDetail(f"ACTION_NOT_ALLOWED_FOR_{kind.upper()}_RELAY", COMPONENT, inner_message=detail)
        )
    detail = f"The output settings have no {kind} relay{f' {index}' if index else ''}."
    raise Refusal(
        FaultDetail(
            "Relay is not configured as a light relay on this device", COMPONENT, inner_message=detail
        )
    )


def enable(session: Session, address: int) -> None:
    (is_enabled,) = session.link.read([attributes.OPERABLE[address]]).values()
    if not is_enabled:
        session.write(attributes.OPERABLE[address], True)


def _switched(session: Session) -> Success:
    session.job.changes["visit_at"] = session.job.device.now() + _VISIT_AFTER
    return Success()


@carry_out.register
def _switch(command: lighting.SetLightRequest, session: Session) -> Success:
    # Only each relay's last value is sent, so that no light flickers.
    wanted = {
        address: value.on
        for value in command.light_value
        for address in addresses(session, value.index, ScheduleKind.LIGHT)
    }
    session.job.ask_for({}, ["DimValue"] if any(value.dim_value for value in command.light_value) else [])
    switch_relays(session, wanted)
    return _switched(session)


def switch_relays(session: Session, wanted: dict[int, bool], failure_prefix: str = "") -> None:
    """Enables and switches each of these relays, by address."""
    session.connect()
    for address, on in wanted.items():
        try:
            enable(session, address)
            session.write(attributes.POSITIONS[address], on)
        except (Refused, LinkError) as error:
            where = f"with internal index: {address} for device: {session.job.device.identification}"
            raise session.failure(
                error, FaultDetail(f"{failure_prefix}Failed to switch light relay {where}", COMPONENT)
            ) from None


@carry_out.register
def _transition(command: lighting.SetTransitionRequest, session: Session) -> Success:
    session.job.ask_for({}, [] if command.time is None else ["Time"])
    session.write(attributes.SENSOR, command.transition_type is lighting.TransitionType.DAY_NIGHT)
    return _switched(session)


@carry_out.register
def _read_status(command: GetStatus, session: Session) -> Success:
    """Reads the relays of the kinds that the request is about, the light type and the event filter."""
    kinds, no_status = STATUS_OF[type(command)]
    relays = {
        attributes.POSITIONS[one.address]: one for one in relays_of(session, *kinds) if 1 <= one.index <= 6
    }
    session.connect()
    try:
        held = session.read([*relays, attributes.EVENT_FILTER, attributes.LIGHT_TYPE])
    except (Refused, LinkError) as error:
        raise session.failure(error, no_status) from None
    states = [
        RelayState(one.index, one.relay_type, held[at.name]) for at, one in relays.items() if at.name in held
    ]
    light_type = held[attributes.LIGHT_TYPE.name] or "RELAY"
    try:
        mask = int(held[attributes.EVENT_FILTER.name] or "0", 16)
    except ValueError as error:
        log.warning("event filter not readable", device=session.job.device.identification, cause=str(error))
        mask = 0
    categories = [name for name, bits in EVENT_MASKS.items() if bits & mask]
    known_type = light_type if light_type in lighting.LightType.__members__ else None
    return Success(Status(states, "ETHERNET", "ETHERNET", known_type, categories))
