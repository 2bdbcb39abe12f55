"""Schedules: new astronomical offsets first, with the restart that they need, and then page by page."""

from datetime import date

from osgp_ws.model.batches import batched
from osgp_ws.model.lighting import schedules
from osgp_ws.model.lighting.schedules import ScheduleKind, ScheduleReading, SetSchedule
from osgp_ws.model.messages.light_schedules import Schedule
from osgp_ws.model.protocols.link import DeviceFailure, Outcome, Pause, Success
from osgp_ws.model.queue.states import FailureKind
from osgp_ws.operations.schedules import ReadSchedule
from osgp_ws.oslp import configuration_fields, readings
from osgp_ws.oslp.conversation import NoAnswer
from osgp_ws.oslp.dialect import Fields, Message
from osgp_ws.oslp.procedures import carry_out
from osgp_ws.oslp.session import RESTARTING, Session
from osgp_ws.oslp.subjects.configuration import SET
from osgp_ws.oslp.subjects.lighting import light_value

PAGE_SIZE = 5
# The checkpoints, in their order. RESTARTING comes second.
_OFFSETS = "offsets"
_RESTARTED = "restarted"
_PAGES = "pages"


@carry_out.register
async def _replace(command: SetSchedule, session: Session) -> Outcome:
    """Sets the sun offsets, restarts the device if they need that, and sends the entries.

    It goes on from a checkpoint.
    """
    job = session.job
    kind = ScheduleKind.of(command)
    messages = pages(schedules.entries(command, job.device.assumed_relays), kind)
    reached = job.checkpoint.name if job.checkpoint else None
    needs_restart = reached == RESTARTING
    if reached in (None, _OFFSETS):
        # Offsets that an earlier attempt wrote read back right, but count only after a restart.
        needs_restart = await _set_offsets(session, *schedules.offsets(command)) or reached == _OFFSETS
    if needs_restart and session.dialect.reboots_after_configuration and not await _restart(session):
        note = "The device is restarting with its new offsets. The schedule follows when it has registered."
        return Pause(_RESTARTED, session.settings.oslp_registration_wait, note)
    if reached == _RESTARTED and not job.has_registered_since:
        job.remark("The device has not registered since its restart. The schedule is sent all the same.")
    await _send(session, kind, messages)
    return Success()


@carry_out.register
async def _read(command: ReadSchedule, session: Session) -> Success:
    held = await session.read_configuration()
    unit = session.dialect.seconds_per_offset_unit
    sunrise, sunset = (int(getattr(held, field) / unit) for field in configuration_fields.OFFSETS.values())
    reported = readings.relay_configuration(held.relayConfiguration, session.job.device.assumed_relays)
    relays = reported.relay_map if reported else None
    return Success(ScheduleReading(command.kind, sunrise, sunset, relays=relays))


async def _set_offsets(session: Session, sunrise: int | None, sunset: int | None) -> bool:
    """Returns whether they had to be written."""
    job = session.job
    unit = session.dialect.seconds_per_offset_unit
    named = zip(configuration_fields.OFFSETS.values(), (sunrise, sunset), strict=True)
    wanted = {field: offset for field, offset in named if offset is not None}
    if not wanted:
        return False
    held = await session.read_configuration()
    must_write = any(int(getattr(held, field) / unit) != offset for field, offset in wanted.items())
    # Also where it has them already, or an earlier value would stay on record as the one last asked.
    job.ask_for({field: offset * unit for field, offset in wanted.items()})
    if must_write:
        await job.reach(_OFFSETS)
        # With all else that it reported: whether a device takes the offsets alone is not known.
        await session.ask(SET, _as_reported(held) | job.asked)
    job.changes |= job.device.new_offsets(sunrise, sunset)
    return must_write


def _as_reported(held: Message) -> Fields:
    # A string that is not UTF-8 comes as bytes, and could not be sent back.
    return {
        field.name: value
        for field, value in held.ListFields()
        if field.name != "status" and (field.type != field.TYPE_STRING or isinstance(value, str))
    }


async def _restart(session: Session) -> bool:
    """Returns whether the device is back already."""
    job = session.job
    was_under_way = job.checkpoint is not None and job.checkpoint.name == RESTARTING
    try:
        await session.restart()
    except NoAnswer as failure:
        if failure.kind is FailureKind.NEVER_SENT and not was_under_way:
            await job.reach(_OFFSETS)
            raise
        job.remark(f"The device may be restarting. {failure}")
    return was_under_way and job.has_registered_since


async def _send(session: Session, kind: ScheduleKind, messages: list[Fields]) -> None:
    """Sends a schedule page by page. It is on record as possibly incomplete from before the first page leaves."""
    job = session.job
    await session.make_sure()
    job.changes[kind.doubt] = True
    await job.reach(_PAGES)
    for fields in messages:
        try:
            await session.ask("setSchedule", fields)
        except DeviceFailure as failure:
            if fields is messages[0] and failure.kind is not FailureKind.OUTCOME_UNKNOWN:
                job.changes[kind.doubt] = job.device.schedules_in_doubt[kind]
            raise


def pages(entries: list[Schedule], kind: ScheduleKind) -> list[Fields]:
    """Cuts a schedule into the messages that carry it. Only a schedule of several pages numbers them."""
    entries_by_page = list(batched(map(_entry, entries), PAGE_SIZE))
    total = len(entries_by_page)
    messages: list[Fields] = []
    for number, on_page in enumerate(entries_by_page, 1):
        page_info = {"currentPage": number, "pageSize": PAGE_SIZE, "totalPages": total} if total > 1 else None
        messages.append({"schedules": on_page, "pageInfo": page_info, "scheduleType": kind.upper()})
    return messages


def _entry(entry: Schedule) -> Fields:
    """Converts one entry of a schedule to the fields of OSLP's message.

    Protobuf leaves out a field whose value is None.
    """
    window = entry.trigger_window
    time = schedules.time_of(entry.time)
    return {
        "weekday": entry.week_day.value,
        "startDay": _day(entry.start_day),
        "endDay": _day(entry.end_day),
        "actionTime": entry.action_time.value,
        "time": time and f"{time:%H%M%S}",
        "window": window and {"minutesBefore": window.minutes_before, "minutesAfter": window.minutes_after},
        "value": list(map(light_value, entry.light_value)),
        "triggerType": entry.trigger_type and entry.trigger_type.value,
        "minimumLightsOn": entry.minimum_lights_on,
        "index": entry.index,
        "isEnabled": entry.is_enabled,
    }


def _day(day: date | None) -> str | None:
    return day.isoformat().replace("-", "") if day else None
