"""Lets a client's urgent request go ahead of our own, such as a rollout's step.

Clients' requests keep their order. Ours keep their intents, so they cannot undo what has passed them.
"""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ScalarSelect, bindparam, exists, func, literal, select, update

from osgp_ws import operations
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.queue import transitions
from osgp_ws.store.tables.queue import request, rollout_member_view


def last_waiting(device_id: Any) -> ScalarSelect[Any]:
    """Builds the SQL for when the device's latest unfinished urgent request became due, or NULL."""
    urgent = request.alias("urgent")
    # Through a function, so that the index on the device is used, and not the one on the operation.
    is_urgent = func.trim(urgent.c.operation).in_([literal(name) for name in operations.URGENT])
    conditions = (urgent.c.device_id == device_id, urgent.c.finished_at.is_(None), is_urgent)
    return select(func.max(urgent.c.due_at)).where(*conditions).scalar_subquery()


_is_step = exists().where(
    rollout_member_view.c.device_id == request.c.device_id,
    rollout_member_view.c.request.is_not(None),
    rollout_member_view.c.request == request.c.correlation_uid,
)
_gives_way = func.trim(request.c.operation).in_([literal(name) for name in operations.GIVING_WAY])
_WAITING_STEPS = (
    select(
        request.c.id,
        request.c.device_id,
        request.c.due_at,
        last_waiting(request.c.device_id).label("urgent_at"),
    )
    .where(among(request.c.device_id, "ids"), _is_step | _gives_way)
    .where(request.c.finished_at.is_(None), request.c.dispatcher.is_(None))
    .with_for_update(of=request, key_share=True)
)
_STEP_BACK = update(request).where(request.c.id == bindparam("step"))


def let_urgent_requests_ahead(transaction: Transaction, device_ids: Collection[int]) -> None:
    """Moves our own waiting requests behind any urgent request for the same device. The devices must be locked."""
    if not device_ids:
        return
    steps = transaction.execute(_WAITING_STEPS, {"ids": device_ids}).all()
    ahead = [one for one in steps if one.urgent_at is not None and one.urgent_at >= one.due_at]
    if ahead:
        behind = [
            {"step": one.id, "due_at": one.urgent_at + 1, "is_head": False, "wake_at": None} for one in ahead
        ]
        transaction.execute(_STEP_BACK, behind)
        transitions.promote_next(transaction, [one.device_id for one in ahead])
        transaction.signal(Channel.WORK)
