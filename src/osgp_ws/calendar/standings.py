"""How far each device has followed the calendar."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from sqlalchemy import ColumnElement, Connection, TextClause, delete, select, text, tuple_

from osgp_ws.calendar.tables import calendar_standing
from osgp_ws.model.clock import Millis
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Intent, Purpose, Subject
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.database.upserts import upsert

# As the partial index has it.
IS_UNSETTLED = text("calendar_standing.status <> 'held'")


class Status(StrEnum):
    HELD = "held"
    # It is sent its schedule at the next chance.
    DUE = "due"
    SENDING = "sending"
    # It does not answer, and is called now and then.
    AWAY = "away"
    # A newer request has set something else.
    OVERRULED = "overruled"
    # Its note says why nothing is being done.
    STUCK = "stuck"

    @property
    def in_words(self) -> str:
        return _IN_WORDS[self]

    @property
    def is_lacking(self) -> bool:
        """Whether the device should have a schedule that it has not."""
        return self not in (Status.HELD, Status.OVERRULED)


_IN_WORDS = {
    Status.HELD: "confirmed",
    Status.DUE: "waiting to be sent",
    Status.SENDING: "being sent",
    Status.AWAY: "not answering",
    Status.OVERRULED: "given another since",
    Status.STUCK: "not sent",
}


# Change one only by copying it. It is not frozen, because that slows each copy, and a review makes several.
@dataclass(slots=True, kw_only=True)
class Standing:
    """What the calendar wants of one device for its coming night, in one kind of schedule, and how that stands."""

    device_id: int
    kind: ScheduleKind
    # On whose behalf it is sent.
    organisation: str
    # Both are None while the device goes back to its own schedule.
    assignment_id: int | None
    version_id: int | None
    is_exception: bool
    # From the start of an exception: what it had before, to go back to if the calendar has nothing else for it.
    own: ScheduleContent | None
    # When the calendar last changed for this device.
    intent_at: Millis
    status: Status = Status.DUE
    note: str = ""
    # It does not wait for daylight.
    is_hurried: bool = False
    # When to send to a device that is due, or to call one that is away. None if that has to wait for tomorrow.
    act_at: Millis | None = None
    overdue_at: Millis | None = None
    # The last rollout of this change, and its state at the last review.
    rollout_id: int | None = None
    rollout_state: str | None = None
    tried_at: Millis | None = None
    called_at: Millis | None = None
    # Its rollouts for the coming night.
    tries: int = 0
    # It has answered, and not taken its schedule. It must not be a canary for others.
    has_failed: bool = False

    def overruled_by(self, purposes: Iterable[Purpose], subjects: Collection[Subject]) -> dict[Subject, str]:
        """Returns, for each of these subjects that was set after the calendar last changed, the request's UID."""
        # Later by time, whatever the rank, since the calendar's own rollouts have this very time.
        return intents.winners(Intent(self.intent_at + 1, -1), subjects, purposes)


Key = tuple[int, ScheduleKind]
_COLUMNS = [str(column.name) for column in calendar_standing.columns]


def own_schedule(standing: Standing | None, confirmed: ScheduleContent | None) -> ScheduleContent | None:
    """Returns the schedule that a device has on nights for which the calendar gives it none."""
    return standing.own if standing and standing.is_exception else confirmed


def _from_row(row: AnyRow) -> Standing:
    standing = Standing(**dict(zip(_COLUMNS, row, strict=True)))
    standing.kind = ScheduleKind(standing.kind)
    standing.status = Status(standing.status)
    return standing


def where(connection: Connection, *conditions: ColumnElement[bool] | TextClause) -> dict[Key, Standing]:
    found = map(_from_row, connection.execute(select(calendar_standing).where(*conditions)))
    return {(standing.device_id, standing.kind): standing for standing in found}


def of_devices(connection: Connection, device_ids: Collection[int]) -> dict[Key, Standing]:
    return where(connection, is_among(calendar_standing.c.device_id, device_ids))


def save(transaction: Transaction, standings: Sequence[Standing]) -> None:
    """Stores these. Their devices must be locked."""
    rows = [{name: getattr(one, name) for name in _COLUMNS} for one in standings]
    if rows:
        transaction.execute(upsert(transaction.connection.dialect.name, calendar_standing), rows)


def remove(transaction: Transaction, keys: Collection[Key]) -> None:
    if keys:
        transaction.execute(delete(calendar_standing).where(tuple_(*calendar_standing.primary_key).in_(keys)))


def forget_rollouts(transaction: Transaction, device_id: int) -> None:
    """For a device with a new board, which has confirmed nothing and has failed in nothing."""
    forgotten = [
        replace(
            one,
            status=Status.DUE,
            act_at=None,
            rollout_id=None,
            rollout_state=None,
            tries=0,
            has_failed=False,
        )
        for one in of_devices(transaction.connection, [device_id]).values()
    ]
    save(transaction, forgotten)
