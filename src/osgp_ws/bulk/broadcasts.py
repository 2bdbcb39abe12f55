"""One command to many devices at once. Each gets an ordinary request, so nothing else has to be stored."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from osgp_ws.logs import log_outage
from osgp_ws.model import clock
from osgp_ws.model.accounts import rights
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem, Refusal, StoreUnavailable
from osgp_ws.model.fleet.devices import is_switching
from osgp_ws.model.queue.intents import Intent
from osgp_ws.model.queue.requests import Caller, Command, Request, Submission
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database import pacing
from osgp_ws.store.database.connections import AnyRow, Database, read_clock
from osgp_ws.store.database.lists import among
from osgp_ws.store.fleet import devices, selection
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue import leases, requests
from osgp_ws.store.queue.intake import Intake
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request

AT_ONCE = 250
BETWEEN_BATCHES = 15 * clock.SECOND
_UNNUMBERED_BATCH = 99
_LOOK_EVERY_SECONDS = 0.2


@dataclass(slots=True)
class Recipient:
    device: str
    delay: Millis = 0
    # Once it has been submitted, one of these two.
    uid: str | None = None
    refusal: str | None = None
    # Once that request has ended.
    ended: Request | None = None

    def take(self, answer: str | Refusal) -> None:
        self.uid, self.refusal = (None, str(answer)) if isinstance(answer, Refusal) else (answer, None)


def choose(connection: Connection, organisation: str, wanted: Selection, in_batches: bool) -> list[Recipient]:
    """In the order of their turns. A name that is no device stays in, to be refused like any other."""
    holder = organisations.get(connection, organisation)
    rights.check_organisation(organisation, holder.enabled)
    if wanted.sensor is not None:
        devices.get(connection, wanted.sensor)
    columns = device.c["identification", "device_type", "mast_segment", "batch_number"]
    found = connection.execute(
        selection.query_for(connection, wanted, holder).with_only_columns(*columns)
    ).all()
    names = wanted.names
    if names is None:
        names = [one.identification for one in found if is_switching(one.device_type)]
    if not names:
        linked = "" if wanted.sensor is None else f" and is linked to {wanted.sensor!r}"
        raise Problem(
            f"no device of {organisation} matches{linked}"
            if wanted.names is None
            else "the list names no device"
        )
    delays = _delays(found) if in_batches else {}
    return sorted((Recipient(name, delays.get(name, 0)) for name in names), key=lambda one: one.delay)


def _delays(found: Sequence[AnyRow]) -> Mapping[str, Millis]:
    """Mast segments go side by side, and the batches of one in turn, so that no radio mast is swamped."""
    segments: dict[str | None, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for one in found:
        batch = _UNNUMBERED_BATCH if one.batch_number is None else one.batch_number
        segments[one.mast_segment][batch].append(one.identification)
    return {
        name: turn * BETWEEN_BATCHES
        for batches in segments.values()
        for turn, batch in enumerate(sorted(batches))
        for name in batches[batch]
    }


def submit(
    database: Database,
    intake: Intake,
    caller: Caller,
    recipients: list[Recipient],
    command_for: Callable[[str], Command],
    action: str,
) -> Iterator[int]:
    """Yields how many are done after each transaction. Later batches are stored now too, with their times."""
    done = 0
    try:
        for some in pacing.in_batches(recipients, AT_ONCE):
            with database.transaction() as transaction:
                if not done:
                    start = transaction.now
                    subject = f"{len(recipients):,} devices" if recipients[1:] else some[0].device
                    activity.record(transaction, caller.user, action, subject)
                asked = [_submission(caller, command_for(one.device), start, one.delay) for one in some]
                answers = intake(transaction, asked)
            for one, answer in zip(some, answers, strict=True):
                one.take(answer)
            done += len(some)
            yield done
    except (KeyboardInterrupt, Problem) as cause:
        raise Problem(
            f"{str(cause) or 'interrupted'}: at least the first {done:,} of {len(recipients):,} devices were asked;"
            " see `osgp-ws request list`"
        ) from None


def _submission(caller: Caller, command: Command, start: Millis, delay: Millis) -> Submission:
    """Its intent is the operator's, however long it takes us to come to this device."""
    return Submission(caller, command, not_before=start + delay, intent=Intent(start + delay, start))


def follow(database: Database, recipients: list[Recipient], expiry: Millis) -> Iterator[None]:
    """Fills in how each ended, and yields after each look. With no server it gives up when all have expired."""
    waiting = {one.uid: one for one in recipients if one.uid}
    query = requests.RECORDS.where(
        among(request.c.correlation_uid, "uids"), request.c.finished_at.is_not(None)
    )
    deadline = None
    busy_since = time.thread_time()
    while waiting:
        # A look at a whole city takes a while, and must leave the processor to the server.
        time.sleep(max(_LOOK_EVERY_SECONDS, 5 * (time.thread_time() - busy_since)))
        busy_since = time.thread_time()
        try:
            with database.reading() as connection:
                now = read_clock(connection)
                deadline = deadline or now + recipients[-1].delay + expiry
                is_hopeless = now > deadline and not leases.any_alive(connection)
                for ended in map(requests.record, connection.execute(query, {"uids": list(waiting)})):
                    waiting.pop(ended.correlation_uid).ended = ended
        except StoreUnavailable as outage:
            log_outage(outage)
            continue
        yield
        if is_hopeless:
            return
