"""Plans the polls for the events of devices that never send them.

The columns of the device table call a poll a visit. A device has a poll or a request under way, never both.
"""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, case, func, select, text, update

from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.clock import Millis
from osgp_ws.model.messages.devices import DeviceLifecycleStatus
from osgp_ws.model.protocols.link import EventPoll, EventPollOutcome
from osgp_ws.model.queue.shares import Line
from osgp_ws.model.queue.states import State
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.fleet.liveness import liveness_at
from osgp_ws.store.queue import transitions, urgency
from osgp_ws.store.tables.fleet import device, device_right
from osgp_ws.store.tables.queue import IS_HEAD, request

_POSTPONEMENT = 5 * clock.SECOND


def due(connection: Connection, protocol: str, most: int) -> dict[Line, list[int]]:
    """Returns, by owner and liveness, the devices that have been due longest. It only reads, so it holds no lock."""
    now = read_clock(connection)
    owner = select(func.min(device_right.c.organisation_id)).where(
        device_right.c.device_id == device.c.id, device_right.c.function_group == Group.OWNER
    )
    waiting = (
        select(*device.c["id", "visit_at"], owner.label("owner"), liveness_at(now).label("liveness"))
        .where(device.c.protocol == protocol, device.c.visit_at <= now)
        .subquery()
    )
    place = func.row_number().over(partition_by=waiting.c["owner", "liveness"], order_by=waiting.c.visit_at)
    ranked = select(waiting, place.label("place")).subquery()
    lines = defaultdict(list)
    for row in connection.execute(select(ranked).where(ranked.c.place <= most).order_by(ranked.c.place)):
        lines[Line(row.owner or 0, protocol, row.liveness, priority=0)].append(row.id)
    return lines


def begin(
    transaction: Transaction, device_ids: Sequence[int], every: Millis, hold: Millis
) -> list[EventPoll]:
    """Starts a poll of each of these devices that is due and free, and puts the others off.

    A poll keeps its device's requests waiting for `hold`. `every` is the usual time between two polls.
    """
    now = transaction.now
    still_due = (
        select(*devices.TARGET_COLUMNS, *device.c["visit_at", "visited_at", "created_at", "busy_until"])
        .where(device.c.id.in_(device_ids), device.c.visit_at <= now)
        .with_for_update(skip_locked=True, key_share=True)
    )
    polls = []
    for row in transaction.execute(still_due).all():
        later = _put_off_until(transaction, row, every)
        if later is not None:
            _plan_next(transaction, row.id, later)
            continue
        try:
            target = devices.target(row, keys.ring(transaction.connection), now)
        except ValueError:
            log.exception("a device's row cannot be read", device=row.identification)
            _plan_next(transaction, row.id, now + every)
            continue
        _hold(transaction, [row.id], now + hold)
        after_registration = (row.registered_at or 0) > (row.visited_at or 0)
        polls.append(EventPoll(target, after_registration, began_at=now))
    return polls


def _put_off_until(transaction: Transaction, row: AnyRow, every: Millis) -> Millis | None:
    """Returns when to look at this due device again, or None if it can be polled now."""
    now = transaction.now
    first_poll_at: Millis = row.created_at + every
    has_just_been_added = row.registered_at is None and row.visit_at <= row.created_at and now < first_poll_at
    if has_just_been_added:
        return first_poll_at
    is_in_use = row.is_activated and row.device_lifecycle_status == DeviceLifecycleStatus.IN_USE
    if not is_in_use or not (row.host or row.network_address):
        return now + every
    if (row.busy_until or 0) > now or _has_request_running_or_ready(transaction, row.id):
        return now + _POSTPONEMENT
    return None


def _has_request_running_or_ready(transaction: Transaction, device_id: int) -> bool:
    """Looks at the head of the device's queue, and locks it so that no dispatcher starts it meanwhile."""
    query = select(request.c.state, request.c.wake_at).where(request.c.device_id == device_id, text(IS_HEAD))
    head = transaction.execute(query.with_for_update(key_share=True)).first()
    return head is not None and (head.state == State.RUNNING or head.wake_at is None)


def _plan_next(transaction: Transaction, device_id: int, at: Millis) -> None:
    transaction.execute(update(device).where(device.c.id == device_id).values(visit_at=at))


def _hold(transaction: Transaction, device_ids: list[int], until: Millis) -> None:
    """Keeps the devices' requests and further polls waiting until then.

    If the poller dies, both the requests and another poll are due when this runs out.
    """
    transaction.execute(
        update(device).where(device.c.id.in_(device_ids)).values(visit_at=until, busy_until=until)
    )
    heads = update(request).where(request.c.device_id.in_(device_ids), text(IS_HEAD))
    transaction.execute(heads.where(request.c.wake_at < until).values(wake_at=until))


def extend(transaction: Transaction, under_way: Sequence[EventPoll], hold: Millis) -> list[EventPoll]:
    """Extends the hold of polls under way, and returns those that must stop.

    Those have lost their hold already, or an urgent request waits for their device.
    """
    ids = [poll.device.id for poll in under_way]
    devices.lock(transaction, ids)
    still_held = select(device.c.id).where(device.c.id.in_(ids), device.c.busy_until > transaction.now)
    held = list(transaction.connection.scalars(still_held.where(urgency.last_waiting(device.c.id).is_(None))))
    _hold(transaction, held, transaction.now + hold)
    return [poll for poll in under_way if poll.device.id not in held]


def end(transaction: Transaction, poll: EventPoll, again_in: Millis, outcome: EventPollOutcome) -> None:
    """Records how a poll ended, plans the next, and lets the device's requests go on."""
    # The clock may have gone back since.
    began_at = min(poll.began_at, transaction.now)
    next_at = case((device.c.registered_at > began_at, transaction.now), else_=began_at + again_in)
    values: dict[str, object] = {"busy_until": None, "visit_at": next_at}
    if outcome is EventPollOutcome.UNANSWERED:
        values["silent_at"] = transaction.now
    elif outcome is EventPollOutcome.FAILED:
        values["visit_failed_at"] = transaction.now
    elif outcome is EventPollOutcome.FETCHED:
        # Lights that seemed wrong may have been waiting for this poll.
        check_at = case(
            (device.c.lights_wrong_since.is_(None), device.c.lights_check_at), else_=transaction.now
        )
        values |= {"visited_at": began_at, "heard_at": transaction.now, "lights_check_at": check_at}
    transaction.execute(update(device).where(device.c.id == poll.device.id).values(values))
    transitions.wake_head(transaction, poll.device.id)
