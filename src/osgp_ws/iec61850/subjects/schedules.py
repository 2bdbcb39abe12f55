"""Writing and reading the 64 slots of each relay."""

from collections import defaultdict
from collections.abc import Iterator

from osgp_ws.iec61850 import attributes
from osgp_ws.iec61850.attributes import SLOT_COUNT, slot_field
from osgp_ws.iec61850.configuration import Converter, Write
from osgp_ws.iec61850.mms import Refused
from osgp_ws.iec61850.procedures import carry_out, violations
from osgp_ws.iec61850.session import COMPONENT, Session
from osgp_ws.iec61850.slots import WRITTEN, Slot, dropped, misfits, slot
from osgp_ws.iec61850.subjects.lighting import addresses, enable, relays_of
from osgp_ws.model.errors import FaultDetail, Refusal
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind, ScheduleReading, SetSchedule
from osgp_ws.model.messages.light_schedules import Schedule
from osgp_ws.model.protocols.device_values import only
from osgp_ws.model.protocols.link import Success
from osgp_ws.operations.schedules import ReadSchedule

_ELEMENTS = {
    "minOnPer": "minimumLightsOn, in minutes,",
    "srBefWd": "minutesBefore",
    "srAftWd": "minutesAfter",
}


@violations.register
def _misfits(command: SetSchedule, _: Converter) -> Iterator[str]:
    """Says which entries of a schedule a controller cannot hold, and why."""
    for position, entry in enumerate(schedules.entries(command, []), 1):
        if schedules.is_fixed(entry) and schedules.time_of(entry.time) is None:
            yield f"Schedules {position}: Time cannot be empty on an IEC 61850 device."
        if ScheduleKind.of(command) is ScheduleKind.TARIFF and not all(
            value.index for value in entry.light_value
        ):
            yield f"Schedules {position}: a TariffValue needs an Index from 1 on an IEC 61850 device."
        for misfit in misfits(entry):
            yield f"Schedules {position}: {misfit}."
        values = slot(entry, True)
        for name, element in _ELEMENTS.items():
            objection = slot_field(1, 1, name).objection(values[name])
            if objection:
                yield f"Schedules {position}: {element} {objection.partition(' for ')[0]}."


@carry_out.register
def _replace(command: SetSchedule, session: Session) -> Success:
    """Writes the schedule's offsets and slots, in place of those that the controller's relays of this kind have."""
    job = session.job
    kind = ScheduleKind.of(command)
    entries = schedules.entries(command, job.device.assumed_relays)
    wanted = _slots_by_address(session, entries, kind)
    sunrise, sunset = schedules.offsets(command)
    given = ((attributes.SUNRISE_OFFSET, sunrise), (attributes.SUNSET_OFFSET, sunset))
    offsets = [Write(attribute, minutes, "") for attribute, minutes in given if minutes is not None]
    job.ask_for({write.attribute.name: write.value for write in offsets}, dropped(entries))

    held = {relay.address: session.link.read_slots(relay.address) or [] for relay in relays_of(session, kind)}
    missing = [address for address in wanted if not held[address]]
    if missing:
        raise Refused(f"The device has no relay at address {missing[0]}")
    clearing = [
        Write(slot_field(address, number, "enable"), False, "")
        for address, slots in held.items()
        for number, one in enumerate(slots, 1)
        if one["enable"]
    ]
    filling = {
        address: list(_differences(address, wanted[address], held[address])) for address in sorted(wanted)
    }
    session.link.allow(len(clearing) + sum(map(len, filling.values())))

    job.changes[kind.doubt] = True
    session.reach("slots")
    session.write_all(offsets)
    job.changes |= job.device.new_offsets(sunrise, sunset)
    session.write_all(clearing)
    for address, writes in filling.items():
        enable(session, address)
        session.write_all(writes)
    return Success()


@carry_out.register
def _read(command: ReadSchedule, session: Session) -> Success:
    """Reads the sun offsets, and the enabled slots of each relay of this kind."""
    kind = command.kind
    sunrise, sunset = session.read([attributes.SUNRISE_OFFSET, attributes.SUNSET_OFFSET]).values()
    held = {
        relay.address: [
            only(WRITTEN, one) for one in session.link.read_slots(relay.address) or [] if one["enable"]
        ]
        for relay in relays_of(session, kind)
    }
    return Success(
        ScheduleReading(kind, sunrise, sunset, {address: some for address, some in held.items() if some})
    )


def _slots_by_address(session: Session, entries: list[Schedule], kind: ScheduleKind) -> dict[int, list[Slot]]:
    """Turns the entries into slots for each relay, and refuses more than a relay has room for."""
    wanted = defaultdict(list)
    for entry in entries:
        for value in entry.light_value:
            for address in addresses(session, value.index, kind):
                wanted[address].append(slot(entry, value.on))
    for address, slots in sorted(wanted.items()):
        if len(slots) > SLOT_COUNT:
            where = f"for relay {address} for device {session.job.device.identification}"
            text = f"Received {len(slots)} {kind} schedule entries {where}. Setting more than 64 is not possible."
            raise Refusal(FaultDetail(text, COMPONENT))
    return wanted


def _differences(address: int, wanted: list[Slot], held: list[Slot]) -> Iterator[Write]:
    """Returns the writes that give the wanted schedule, starting from slots that have all been disabled."""
    for number, (new, old) in enumerate(zip(wanted, held, strict=False), 1):
        cleared = old | {"enable": False}
        yield from (
            Write(slot_field(address, number, name), new[name], "")
            for name in new
            if new[name] != cleared[name]
        )
