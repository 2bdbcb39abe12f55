"""Stores and reads rollouts, and their members. Whoever changes either locks the rollout first."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, func, insert, select, text, true, update

from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.batches import batched
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.rollout.model import ACTIVE, ENDED, UNDER_WAY, Member, MemberState, Rollout, RolloutState
from osgp_ws.rollout.tables import IS_UNDER_WAY, member, rollout
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import paging
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.prepared import AtOnce
from osgp_ws.store.database.signals import Channel

MEMBER_FIELDS = [field.name for field in fields(Member)]
_NEW_MEMBER_FIELDS = [name for name in MEMBER_FIELDS if name != "id"]
_new_member_values = attrgetter(*_NEW_MEMBER_FIELDS)
# A whole fleet's members are added in one transaction. On PostgreSQL, AtOnce about halves its work.
_ADD_MEMBERS = AtOnce(insert(member).inline())
_MEMBERS_AT_ONCE = 5000
SELECT_MEMBERS = select(*(member.c[name] for name in MEMBER_FIELDS)).order_by(member.c.id)


@dataclass(slots=True)
class MemberCounts:
    """How many of a rollout's members are in each state."""

    # Members that were skipped when it was planned have no wave.
    by_wave: dict[int | None, Counter[MemberState]]
    # The verified members that got a value that reading back cannot show to be right.
    unproven: int

    @property
    def total(self) -> Counter[MemberState]:
        return sum(self.by_wave.values(), Counter())


def _column_values(record: Rollout | Member) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record) if field.name != "id"}


def _rollout_from_row(row: AnyRow) -> Rollout:
    record = Rollout(**dict(zip(rollout.c.keys(), row, strict=True)))
    record.state = RolloutState(record.state)
    return record


def member_from_row(row: AnyRow) -> Member:
    """Returns the member in a row of SELECT_MEMBERS. Columns that were added after those are ignored."""
    record = Member(**dict(zip(MEMBER_FIELDS, row, strict=False)))
    record.state = MemberState(record.state)
    return record


def add(transaction: Transaction, new_rollout: Rollout, members: Sequence[Member]) -> int:
    """Stores a new rollout and its members, wakes the dispatchers, and returns the rollout's number."""
    number: int = transaction.execute(
        insert(rollout).returning(rollout.c.id), _column_values(new_rollout)
    ).scalar_one()
    for batch in batched(members, _MEMBERS_AT_ONCE):
        rows = [
            dict(zip(_NEW_MEMBER_FIELDS, _new_member_values(new_member), strict=True), rollout_id=number)
            for new_member in batch
        ]
        _ADD_MEMBERS.write(transaction.connection, rows)
    transaction.signal(Channel.ROLLOUTS)
    return number


def _is_within(scope: Scope) -> ColumnElement[bool]:
    """A reading of the whole fleet has no organisation, and so is the platform's alone."""
    return rollout.c.organisation.in_(scope.names) if scope.is_confined else true()


def get(connection: Connection, scope: Scope, number: int, *, lock: bool = False) -> Rollout:
    """Returns a rollout, and with `lock` locks it until the transaction ends.

    Raises NotFound if the scope has none.
    """
    # Kept within the column's range, beyond which the database would raise an error.
    query = select(rollout).where(rollout.c.id == min(max(number, 0), 2**62), _is_within(scope))
    row = connection.execute(query.with_for_update(key_share=True) if lock else query).first()
    if row:
        return _rollout_from_row(row)
    raise NotFound(f"there is no rollout {number}")


def newest(
    connection: Connection, scope: Scope, limit: int | None, before: int | None = None
) -> list[tuple[Rollout, MemberCounts]]:
    """Returns the scope's rollouts with their counts, newest first. With `before`, only those with a lower number."""
    query = select(rollout).where(_is_within(scope)).order_by(rollout.c.id.desc()).limit(limit)
    rows = connection.execute(query.where(rollout.c.id < before) if before else query).all()
    return [(_rollout_from_row(row), count_members(connection, row.id)) for row in rows]


def record(transaction: Transaction, actor: Actor, action: str, subject: Rollout) -> None:
    """Records in the activity what the actor did to a rollout."""
    organisations = [subject.organisation] if subject.organisation else []
    activity.record(transaction, actor, action, f"rollout {subject.id}", organisations=organisations)


def save(transaction: Transaction, changed: Rollout) -> None:
    transaction.execute(update(rollout).where(rollout.c.id == changed.id), _column_values(changed))


def save_members(transaction: Transaction, changed: Sequence[Member]) -> None:
    if changed:
        statement = update(member).where(member.c.id == bindparam("row_id"))
        transaction.execute(
            statement,
            [_column_values(changed_member) | {"row_id": changed_member.id} for changed_member in changed],
        )


def needing_work(connection: Connection) -> tuple[list[int], Millis | None]:
    """Returns the numbers of the rollouts that need a turn, and the time until the next scheduled one starts.

    A rollout needs a turn if it is active and has started, or if it still has requests under way.
    """
    now = read_clock(connection)
    active = connection.execute(
        select(rollout.c.id, rollout.c.start_at).where(rollout.c.state.in_(ACTIVE))
    ).all()
    busy = connection.scalars(select(member.c.rollout_id).where(text(IS_UNDER_WAY)))
    due = {number for number, start_at in active if start_at <= now}
    time_to_next_start = min((start_at - now for _, start_at in active if start_at > now), default=None)
    return sorted(due.union(busy)), time_to_next_start


def members(
    connection: Connection,
    number: int,
    states: Sequence[MemberState] | None = None,
    limit: int | None = None,
    after: int = 0,
) -> list[Member]:
    """Returns a rollout's members in order, starting after the member id `after`.

    With `states`, only in those.
    """
    query = SELECT_MEMBERS.where(member.c.rollout_id == number, member.c.id > after).limit(limit)
    if states:
        query = query.where(member.c.state.in_(states))
    return [member_from_row(row) for row in connection.execute(query)]


def count_members(connection: Connection, number: int) -> MemberCounts:
    """Counts a rollout's members by wave and state."""
    keys = (member.c.wave, member.c.state, member.c.is_unproven)
    query = select(*keys, func.count()).where(member.c.rollout_id == number).group_by(*keys)
    counts = MemberCounts(by_wave=defaultdict(Counter), unproven=0)
    for wave, state, is_unproven, count in connection.execute(query):
        counts.by_wave[wave][MemberState(state)] += count
        if is_unproven and state == MemberState.VERIFIED:
            counts.unproven += count
    return counts


def protocols_by_wave(connection: Connection, number: int) -> list[tuple[int, str, bool]]:
    """Returns each combination of wave, protocol and `is_unproven` among the members that take part."""
    query = select(*member.c["wave", "protocol", "is_unproven"]).distinct()
    rows = connection.execute(query.where(member.c.rollout_id == number, member.c.wave.is_not(None)))
    return [(wave, protocol, is_unproven) for wave, protocol, is_unproven in rows]


def count_under_way(connection: Connection, number: int) -> int:
    return paging.count(connection, member, [member.c.rollout_id == number, member.c.state.in_(UNDER_WAY)])


def without_earlier_values(connection: Connection, number: int) -> list[str]:
    """Returns the devices that the change may have reached, and whose earlier values are unknown."""
    touched = connection.execute(
        select(*member.c["device", "change"])
        .where(member.c.rollout_id == number, member.c.is_touched)
        .order_by(member.c.id)
    )
    return [row.device for row in touched if not (row.change and row.change.before)]


def unfinished_elsewhere(connection: Connection, scope: Scope) -> dict[int, int]:
    """Returns, by device id, the number of a rollout of the scope that has yet to finish changing that device."""
    changing = select(rollout.c.id).where(
        rollout.c.state.not_in(ENDED), rollout.c.content.is_not(None), _is_within(scope)
    )
    query = select(member.c.device_id, member.c.rollout_id).where(member.c.rollout_id.in_(changing))
    return dict(connection.execute(query.where(member.c.state.in_([MemberState.PENDING, *UNDER_WAY]))).all())
