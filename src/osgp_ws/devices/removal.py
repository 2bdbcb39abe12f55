"""Removes devices. A blank row stays under another name while requests or rollouts refer to it.

So a poll for an ended request still gets its fault, and no exchange under way finds another device in its place.
"""

from collections.abc import Sequence
from itertools import groupby

from sqlalchemy import Connection, Text, cast, delete, exists, select, update

from osgp_ws.alarms import grouping
from osgp_ws.alarms.tables import alarm
from osgp_ws.calendar.tables import calendar_review, calendar_standing
from osgp_ws.devices.tables import registration
from osgp_ws.drift.tables import drift, reading, replacement
from osgp_ws.firmware.tables import installed_firmware
from osgp_ws.model import clock
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.model.queue.states import CANCELLABLE
from osgp_ws.rollout.tables import member
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import pacing
from osgp_ws.store.database.connections import Database, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.fleet import devices, selection
from osgp_ws.store.queue import transitions
from osgp_ws.store.tables.fleet import device, device_right, event, group_member
from osgp_ws.store.tables.queue import notification, request

AT_ONCE = 200
# Longer than any exchange that was under way.
_KEPT_AT_LEAST = clock.HOUR
_DEPENDENT_TABLES = (
    device_right,
    registration,
    event,
    alarm,
    reading,
    drift,
    replacement,
    installed_firmware,
    group_member,
    calendar_review,
    calendar_standing,
)
_BLANK = {column.name: None for column in device.c if column.nullable} | {
    "is_activated": False,
    "device_lifecycle_status": "DESTROYED",
    # With spaces, which no identification has.
    "identification": device.c.identification + " (removed " + cast(device.c.id, Text) + ")",
}


def ids_of(connection: Connection, names: Sequence[str]) -> list[int]:
    query = select(*device.c["identification", "id"]).where(among(device.c.identification, "names"))
    found: dict[str, int] = dict(connection.execute(query.where(devices.IS_PRESENT), {"names": names}).all())
    missing = [name for name in names if name not in found]
    if missing:
        others = f" (nor {len(missing) - 1:,} more of those named)" if missing[1:] else ""
        raise NotFound(f"there is no device {missing[0]!r}{others}")
    return list(found.values())


def remove(transaction: Transaction, names: Sequence[str], actor: Actor) -> int:
    """Removes devices with their keys, rights, events and readings. Returns how many waiting requests it cancelled."""
    devices.lock(transaction, names=names)
    ids = ids_of(transaction.connection, names)
    query = select(*transitions.QUEUE_COLUMNS).where(
        request.c.device_id.in_(ids), request.c.finished_at.is_(None)
    )
    unfinished = transaction.execute(query.order_by(request.c.id).with_for_update(key_share=True))
    # One that is running ends by itself, and would be refused if it were tried again.
    waiting = [place for place in unfinished if place.state in CANCELLABLE]
    if waiting:
        transitions.cancel_waiting(transaction, waiting, f"Its device was removed by {actor.name}")
    grouping.close_for_good(transaction, ids, actor.name)
    _record_for_owners(transaction, names, actor)
    _delete_dependent_rows(transaction, ids)
    blank = _BLANK | {"removed_at": transaction.now, "visit_at": 2**62}
    transaction.execute(update(device).where(device.c.id.in_(ids)).values(blank))
    # A rollout asks for its devices by name, and must not reach one that is given this name later.
    new_name = select(device.c.identification).where(device.c.id == member.c.device_id).scalar_subquery()
    transaction.execute(update(member).where(member.c.device_id.in_(ids)).values(device=new_name))
    return len(waiting)


def _record_for_owners(transaction: Transaction, names: Sequence[str], actor: Actor) -> None:
    owners = selection.owners(transaction.connection, names)
    for same_owners, run in groupby(names, key=lambda name: owners[name]):
        activity.record(transaction, actor, "removed device", *run, organisations=same_owners)


def remove_many(database: Database, names: Sequence[str], actor: Actor) -> int:
    """Removes devices in their order, a batch to a transaction, so that other writers go on."""
    cancelled = done = 0
    try:
        for batch in pacing.in_batches(names, AT_ONCE):
            cancelled += database.write(remove, batch, actor)
            done += len(batch)
    except (KeyboardInterrupt, Problem) as cause:
        raise Problem(
            f"{str(cause) or 'interrupted'}: at least the first {done:,} were removed; the activity lists each"
        ) from None
    return cancelled


def purge(transaction: Transaction) -> int:
    """Deletes one batch of the blank rows that nothing refers to any more."""
    unused = select(device.c.id).where(
        device.c.removed_at < transaction.now - _KEPT_AT_LEAST,
        ~exists().where(request.c.device_id == device.c.id),
        device.c.id.not_in(select(notification.c.device_id)),
        device.c.id.not_in(select(member.c.device_id).where(member.c.device_id.is_not(None))),
    )
    ids = list(transaction.connection.scalars(unused.limit(AT_ONCE).with_for_update(skip_locked=True)))
    if ids:
        _delete_dependent_rows(transaction, ids)
        transaction.execute(delete(device).where(device.c.id.in_(ids)))
    return len(ids)


def _delete_dependent_rows(transaction: Transaction, ids: list[int]) -> None:
    for table in _DEPENDENT_TABLES:
        transaction.execute(delete(table).where(table.c.device_id.in_(ids)))
