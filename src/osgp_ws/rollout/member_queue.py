"""Which members of a rollout are next, and putting members back in line for a retry or an undo."""

from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, exists, select, update

from osgp_ws.rollout.model import UNDER_WAY, Member, MemberState, Rollout
from osgp_ws.rollout.rollouts import SELECT_MEMBERS, member_from_row
from osgp_ws.rollout.tables import member
from osgp_ws.store.database import paging
from osgp_ws.store.database.connections import Transaction


def count_failures(connection: Connection, current: Rollout) -> int:
    """Counts the failed members of the present wave."""
    return paging.count(connection, member, _in_present_wave(current, MemberState.FAILED))


def _in_present_wave(current: Rollout, state: MemberState) -> list[Any]:
    """Returns the conditions for the present wave's members in this state. An undo takes all waves as one."""
    conditions = [
        member.c.rollout_id == current.id,
        member.c.state == state,
        member.c.is_undoing == current.is_undoing,
    ]
    if not current.is_undoing:
        conditions.append(member.c.wave == current.wave)
    return conditions


def has_pending(connection: Connection, current: Rollout) -> bool:
    """Returns whether any member of the present wave has yet to begin."""
    return bool(connection.scalar(select(exists().where(*_in_present_wave(current, MemberState.PENDING)))))


def next_in_line(connection: Connection, current: Rollout, limit: int) -> list[Member]:
    """Returns the next pending members of the present wave, but none that another rollout is at work on."""
    other = member.alias("other")
    is_taken = exists().where(other.c.device_id == member.c.device_id, other.c.request.is_not(None))
    query = SELECT_MEMBERS.where(*_in_present_wave(current, MemberState.PENDING), ~is_taken).order_by(None)
    rows = connection.execute(query.order_by(member.c.wave, member.c.id).limit(limit))
    return [member_from_row(row) for row in rows]


def replace_skipped_canary(transaction: Transaction, current: Rollout) -> bool:
    """Moves the next member up into the canary wave, if that has tried the change on no device. Returns whether."""
    its_members = member.c.rollout_id == current.id
    has_tried = exists().where(its_members, member.c.wave == 1, member.c.state != MemberState.SKIPPED)
    if current.wave != 1 or transaction.connection.scalar(select(has_tried)):
        return False
    pending = select(*member.c["id", "wave"]).where(its_members, member.c.state == MemberState.PENDING)
    successor = transaction.execute(pending.order_by(member.c.id).limit(1)).first()
    if successor is None:
        return False
    transaction.execute(update(member).where(member.c.id == successor.id).values(wave=1))
    growth = {1: 1, successor.wave: -1}
    current.waves = [
        replace(wave, size=wave.size + growth.get(number, 0)) for number, wave in enumerate(current.waves, 1)
    ]
    return True


def queue_failed(transaction: Transaction, number: int) -> list[int]:
    """Makes the rollout's failed members pending again, and returns the wave of each."""
    failed = update(member).where(member.c.rollout_id == number, member.c.state == MemberState.FAILED)
    statement = failed.values(state=MemberState.PENDING, note="").returning(member.c.wave)
    return list(transaction.connection.scalars(statement))


def queue_for_undo(transaction: Transaction, number: int) -> None:
    """Makes the members that the change may have reached pending for an undo, unless they are restored.

    Those that are under way follow when they have finished.
    """
    touched = update(member).where(member.c.rollout_id == number, member.c.is_touched)
    at_rest = member.c.state.not_in([*UNDER_WAY, MemberState.RESTORED])
    transaction.execute(
        touched.where(at_rest).values(state=MemberState.PENDING, is_undoing=True, undo_note="")
    )
