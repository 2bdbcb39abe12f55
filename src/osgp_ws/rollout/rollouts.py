"""Rollouts, and the devices in them. Whoever changes either locks the rollout first."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection, Text, bindparam, exists, func, insert, select, text, type_coerce, update

from osgp_ws.model import errors
from osgp_ws.model.batches import batched
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.model.queue.states import State
from osgp_ws.rollout.model import ACTIVE, ENDED, UNDER_WAY, Member, MemberState, Rollout, RolloutState
from osgp_ws.rollout.tables import IS_UNDER_WAY, member, rollout
from osgp_ws.store.database import paging
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.prepared import AtOnce
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.fleet import devices
from osgp_ws.store.queue import transitions
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import IS_HEAD, request, step

_MEMBER_FIELDS = [field.name for field in fields(Member)]
# A whole fleet's are added in one transaction, so that has to be quick.
_NEW_MEMBER_FIELDS = [name for name in _MEMBER_FIELDS if name != "id"]
_of_new_member = attrgetter(*_NEW_MEMBER_FIELDS)
_ADD_MEMBERS = AtOnce(insert(member).inline())
_MEMBERS_AT_ONCE = 5000
_MEMBERS = select(*(member.c[name] for name in _MEMBER_FIELDS)).order_by(member.c.id)


class StepResult(NamedTuple):
    """What has become of the request that a member waits on, and of its device."""

    # None if the request has been deleted, which only a finished one can be.
    request_id: int | None
    state: str | None
    maybe_sent: bool | None
    explanation: str | None
    result: str | None
    finished_at: Millis | None
    # A registration after this follows from the request.
    restarted_at: Millis | None
    protocol: str
    registered_at: Millis | None
    # As stored, and read later, so that a damaged value fails one device and not the turn.
    relays: str | None
    firmware_update: str | None


@dataclass(slots=True)
class MemberCounts:
    """How many members stand where."""

    by_wave: dict[int | None, Counter[MemberState]]
    unproven: int

    @property
    def total(self) -> Counter[MemberState]:
        return sum(self.by_wave.values(), Counter())


def _values(record: Rollout | Member) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record) if field.name != "id"}


def _rollout(row: AnyRow) -> Rollout:
    found = Rollout(**dict(zip(rollout.c.keys(), row, strict=True)))
    found.state = RolloutState(found.state)
    return found


def _member(row: AnyRow) -> Member:
    found = Member(**dict(zip(_MEMBER_FIELDS, row, strict=False)))
    found.state = MemberState(found.state)
    return found


def add(transaction: Transaction, new: Rollout, members: Sequence[Member]) -> int:
    number: int = transaction.execute(insert(rollout).returning(rollout.c.id), _values(new)).scalar_one()
    for some in batched(members, _MEMBERS_AT_ONCE):
        rows = [
            dict(zip(_NEW_MEMBER_FIELDS, _of_new_member(one), strict=True), rollout_id=number) for one in some
        ]
        _ADD_MEMBERS.write(transaction.connection, rows)
    transaction.signal(Channel.ROLLOUTS)
    return number


def get(connection: Connection, number: int, *, lock: bool = False) -> Rollout:
    query = select(rollout).where(rollout.c.id == min(max(number, 0), 2**62))
    row = connection.execute(query.with_for_update(key_share=True) if lock else query).first()
    if row:
        return _rollout(row)
    raise NotFound(f"there is no rollout {number}")


def newest(
    connection: Connection, limit: int | None, before: int | None = None
) -> list[tuple[Rollout, MemberCounts]]:
    query = select(rollout).order_by(rollout.c.id.desc()).limit(limit)
    rows = connection.execute(query.where(rollout.c.id < before) if before else query).all()
    return [(_rollout(row), tally(connection, row.id)) for row in rows]


def save(transaction: Transaction, changed: Rollout) -> None:
    transaction.execute(update(rollout).where(rollout.c.id == changed.id), _values(changed))


def save_members(transaction: Transaction, changed: Sequence[Member]) -> None:
    if changed:
        this = update(member).where(member.c.id == bindparam("this"))
        transaction.execute(this, [_values(one) | {"this": one.id} for one in changed])


def needing_work(connection: Connection) -> tuple[list[int], Millis | None]:
    """And the time until the next scheduled one starts."""
    now = read_clock(connection)
    active = connection.execute(
        select(rollout.c.id, rollout.c.start_at).where(rollout.c.state.in_(ACTIVE))
    ).all()
    busy = connection.scalars(select(member.c.rollout_id).where(text(IS_UNDER_WAY)))
    due = {number for number, start_at in active if start_at <= now}
    return sorted(due.union(busy)), min((at - now for _, at in active if at > now), default=None)


def members(
    connection: Connection,
    number: int,
    states: Sequence[MemberState] | None = None,
    limit: int | None = None,
    after: int = 0,
) -> list[Member]:
    query = _MEMBERS.where(member.c.rollout_id == number, member.c.id > after).limit(limit)
    return list(
        map(_member, connection.execute(query.where(member.c.state.in_(states)) if states else query))
    )


def tally(connection: Connection, number: int) -> MemberCounts:
    keys = (member.c.wave, member.c.state, member.c.is_unproven)
    query = select(*keys, func.count()).where(member.c.rollout_id == number).group_by(*keys)
    found = MemberCounts(defaultdict(Counter), 0)
    for wave, state, is_unproven, count in connection.execute(query):
        found.by_wave[wave][MemberState(state)] += count
        found.unproven += count if is_unproven and state == MemberState.VERIFIED else 0
    return found


def protocols_by_wave(connection: Connection, number: int) -> list[tuple[int, str, bool]]:
    """Each combination of wave, protocol and `is_unproven` among the members that take part."""
    query = select(*member.c["wave", "protocol", "is_unproven"]).distinct()
    rows = connection.execute(query.where(member.c.rollout_id == number, member.c.wave.is_not(None)))
    return [(wave, protocol, is_unproven) for wave, protocol, is_unproven in rows]


def failures(connection: Connection, current: Rollout) -> int:
    """In the present wave."""
    return paging.count(connection, member, _in_line(current, MemberState.FAILED))


def _in_line(current: Rollout, state: MemberState) -> list[Any]:
    conditions = [member.c.rollout_id == current.id, member.c.state == state]
    conditions.append(member.c.is_undoing == current.is_undoing)
    return conditions if current.is_undoing else [*conditions, member.c.wave == current.wave]


def has_pending(connection: Connection, current: Rollout) -> bool:
    return bool(connection.scalar(select(exists().where(*_in_line(current, MemberState.PENDING)))))


def next_in_line(connection: Connection, current: Rollout, limit: int) -> list[Member]:
    """Passes over a device that another rollout is at work on."""
    other = member.alias("other")
    is_taken = exists().where(other.c.device_id == member.c.device_id, other.c.request.is_not(None))
    query = _MEMBERS.where(*_in_line(current, MemberState.PENDING), ~is_taken).order_by(None)
    return list(map(_member, connection.execute(query.order_by(member.c.wave, member.c.id).limit(limit))))


def count_under_way(connection: Connection, number: int) -> int:
    return paging.count(connection, member, [member.c.rollout_id == number, member.c.state.in_(UNDER_WAY)])


def answered(
    connection: Connection, number: int, stages: Sequence[MemberState], limit: int | None
) -> list[tuple[Member, StepResult]]:
    """The members at these stages whose request has finished."""
    # A request with no checkpoint has not restarted its device, unless an earlier release sent it.
    is_attempt = (step.c.request_id == request.c.id, step.c.state == State.RUNNING)
    query = (
        _MEMBERS.add_columns(*request.c["id", "state", "maybe_sent", "explanation", "result", "finished_at"])
        .add_columns(
            func.coalesce(
                request.c.checkpoint_at, select(func.max(step.c.at)).where(*is_attempt).scalar_subquery()
            )
        )
        .add_columns(
            *device.c["protocol", "registered_at"],
            *(type_coerce(one, Text) for one in device.c["relays", "firmware_update"]),
        )
        .select_from(member.join(device).outerjoin(request, request.c.correlation_uid == member.c.request))
        .where(member.c.rollout_id == number, member.c.state.in_(stages))
        .where(request.c.id.is_(None) | request.c.finished_at.is_not(None))
        .order_by(None)
    )
    rows = connection.execute(query.limit(limit))
    return [(_member(row), StepResult(*row[len(_MEMBER_FIELDS) :])) for row in rows]


def withdraw_unsent(transaction: Transaction, stopped: Rollout, *, is_undoing: bool, why: str = "") -> None:
    """Cancels the changes that have not left yet. Their devices are pending again."""
    is_setting = (
        member.c.rollout_id == stopped.id,
        member.c.state == MemberState.SETTING,
        member.c.is_undoing == is_undoing,
    )
    setting = {row.request: row for row in transaction.execute(select(member).where(*is_setting))}
    devices.lock(transaction, [row.device_id for row in setting.values()])
    query = (
        select(*transitions.QUEUE_COLUMNS)
        .where(request.c.correlation_uid.in_(setting))
        .with_for_update(key_share=True)
    )
    unsent = [one for one in transaction.execute(query) if one.state == State.QUEUED and not one.maybe_sent]
    if unsent:
        transitions.cancel_waiting(
            transaction, unsent, f"Withdrawn: rollout {stopped.id} is {why or stopped.state}"
        )
        withdrawn = member.c.id.in_([setting[one.correlation_uid].id for one in unsent])
        transaction.execute(update(member).where(withdrawn).values(state=MemberState.PENDING, request=None))


def give_up_behind_failing(transaction: Transaction, longest_wait: Millis) -> None:
    """Fails the steps that have waited this long behind another's request, to a device that does not answer."""
    head = request.alias("head")
    since = transaction.now - longest_wait
    is_failing = (
        head.c.device_id == request.c.device_id,
        text(f"head.{IS_HEAD}"),
        head.c.explanation.is_not(None),
    )
    steps = select(member.c.request).where(text(IS_UNDER_WAY))
    query = (
        select(*transitions.QUEUE_COLUMNS, select(head.c.explanation).where(*is_failing).label("cause"))
        .join(device)
        .where(request.c.correlation_uid.in_(steps), ~request.c.is_head, request.c.finished_at.is_(None))
        .where(request.c.accepted_at + 0 <= since, func.coalesce(device.c.last_contact_at, 0) <= since)
        .where(func.coalesce(device.c.rebooting_until, 0) <= transaction.now, exists().where(*is_failing))
    )
    device_ids = [row.device_id for row in transaction.execute(query)]
    if not device_ids:
        return
    devices.lock(transaction, device_ids)
    moves = []
    for place in transaction.execute(query.where(device.c.id.in_(device_ids))).all():
        note = f"It waited {longest_wait / 1000:g} s behind a request that the device does not answer. {place.cause}"
        ending = transitions.result_columns(transitions.unsent_or_unknown(place), errors.EXPIRED, note)
        moves.append(transitions.Move(place, State.FAILED, note, ending))
    transitions.move(transaction, moves)


def queue_failed(transaction: Transaction, number: int) -> list[int]:
    """Returns the wave of each."""
    failed = update(member).where(member.c.rollout_id == number, member.c.state == MemberState.FAILED)
    return list(
        transaction.connection.scalars(
            failed.values(state=MemberState.PENDING, note="").returning(member.c.wave)
        )
    )


def queue_for_undo(transaction: Transaction, number: int) -> None:
    """Those that are under way follow when they have finished."""
    touched = update(member).where(member.c.rollout_id == number, member.c.is_touched)
    at_rest = member.c.state.not_in([*UNDER_WAY, MemberState.RESTORED])
    transaction.execute(
        touched.where(at_rest).values(state=MemberState.PENDING, is_undoing=True, undo_note="")
    )


def without_earlier_values(connection: Connection, number: int) -> list[str]:
    touched = connection.execute(
        select(*member.c["device", "change"])
        .where(member.c.rollout_id == number, member.c.is_touched)
        .order_by(member.c.id)
    )
    return [row.device for row in touched if not (row.change and row.change.before)]


def unfinished_elsewhere(connection: Connection) -> dict[int, int]:
    """By device id, a rollout that has yet to finish changing it."""
    changing = select(rollout.c.id).where(rollout.c.state.not_in(ENDED), rollout.c.content.is_not(None))
    query = select(member.c.device_id, member.c.rollout_id).where(member.c.rollout_id.in_(changing))
    return dict(connection.execute(query.where(member.c.state.in_([MemberState.PENDING, *UNDER_WAY]))).all())
