"""Waits for the first answer of each new board, and then gives it what the old one was asked to hold."""

from functools import partial

from sqlalchemy import Connection, func, or_, select, text, update

from osgp_ws.calendar import reviewing
from osgp_ws.devices import restoring
from osgp_ws.devices.restoring import RestoreOptions
from osgp_ws.drift.tables import IS_UNFINISHED, replacement
from osgp_ws.logs import failures_logged, log
from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.operations.schedules import SETTING
from osgp_ws.rollout import calls, rollouts
from osgp_ws.rollout.model import ACTIVE
from osgp_ws.rollout.plan import Plan
from osgp_ws.rollout.tables import rollout
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database import platform_clock
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.fleet import devices, selection
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.tables.fleet import device

_ACTOR = Actor("a replacement", platform_clock.MACHINE, WHOLE_PLATFORM)
_HAS_ANSWERED = or_(
    *(one > replacement.c.waits_since for one in device.c["registered_at", "answered_at", "heard_at"])
)
# A request that has waited for the new board goes first, since it may be newer than the calendar's schedule.
_IS_FREE = ~device.c.in_maintenance & ~calls.IS_BEING_CALLED
_UNFINISHED = (
    select(
        *replacement.c["device_id", "replaced_at", "waits_since", "call_at", "rollout_id"],
        device.c.identification,
        func.coalesce(_HAS_ANSWERED & _IS_FREE, False).label("is_ready"),
        rollout.c.state.label("rollout_state"),
    )
    .select_from(replacement.join(device).outerjoin(rollout, rollout.c.id == replacement.c.rollout_id))
    .where(text(IS_UNFINISHED))
)


async def restore_new_boards(store: Store, intake: Intake) -> None:
    await keep_polling("restoring new boards", partial(take_round, store, intake), every=1)


async def take_round(store: Store, intake: Intake) -> None:
    for row in await store.read(_needing_work):
        with failures_logged("restoring a new board"):
            plan = await store.read(_plan, intake, row.identification) if row.is_ready else None
            await store.write(_move_on, intake, row, plan)


def _needing_work(connection: Connection) -> list[AnyRow]:
    rows = connection.execute(_UNFINISHED).all()
    now = read_clock(connection) if rows else 0
    return [
        row
        for row in rows
        if (row.rollout_state not in ACTIVE if row.rollout_id else row.is_ready or row.call_at <= now)
    ]


def _holder(connection: Connection, identification: str) -> str | None:
    """Returns on whose behalf a new board is restored: its owner, or else whoever may set its schedule."""
    held = selection.rights_by_device(connection, [identification])[identification]
    return rights.holder(SETTING[ScheduleKind.LIGHT].permission, held)


def _plan(connection: Connection, intake: Intake, identification: str) -> Plan | None:
    holder = _holder(connection, identification)
    if holder is None or not organisations.get(connection, holder).enabled:
        return None
    options = RestoreOptions(
        organisation=holder, selection=Selection([identification]), keeps_overruling=True
    )
    plan = restoring.plan(connection, WHOLE_PLATFORM, intake, options, _ACTOR.name)
    plan.rollout.reason = f"The new controller of {identification}"
    plan.rollout.is_unattended = True
    return plan


def _move_on(transaction: Transaction, intake: Intake, row: AnyRow, plan: Plan | None) -> None:
    """Takes one replacement's next step, unless another node has. A plan is given once the board has answered."""
    connection = transaction.connection
    devices.lock(transaction, [row.device_id])
    if connection.execute(_UNFINISHED.where(replacement.c.device_id == row.device_id)).first() != row:
        return
    values: dict[str, int | None] = {"waits_since": None, "call_at": None, "rollout_id": None}
    if row.rollout_id:
        members = rollouts.members(connection, row.rollout_id)
        if any(member.parts and member.parts.was_out_of_reach for member in members):
            values |= {
                "waits_since": transaction.now,
                "call_at": calls.next_call(row.replaced_at, transaction.now),
            }
    elif not row.is_ready:
        holder = _holder(connection, row.identification)
        calls.submit(transaction, intake, {row.device_id: (holder, ScheduleKind.LIGHT)} if holder else {})
        values = {"call_at": calls.next_call(row.replaced_at, transaction.now)}
    elif plan and plan.taking_part:
        values["rollout_id"] = plan.start(transaction, _ACTOR)
    else:
        cause = plan.members[0].note if plan else "No enabled organisation may set its schedule."
        log.info("a new board is given nothing", device=row.identification, cause=cause)
    transaction.execute(update(replacement).where(replacement.c.device_id == row.device_id).values(values))
    reviewing.ask_for_review(transaction, device.c.id == row.device_id)
