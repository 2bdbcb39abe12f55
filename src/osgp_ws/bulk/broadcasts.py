"""One command to many devices at once. Each gets an ordinary request, so nothing else has to be stored."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from osgp_ws.logs import log_outage
from osgp_ws.model import clock
from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem, Refusal, StoreUnavailable
from osgp_ws.model.fleet.devices import is_switching
from osgp_ws.model.queue.intents import Intent
from osgp_ws.model.queue.requests import Caller, Command, Request, Submission
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database import pacing
from osgp_ws.store.database.connections import AnyRow, Database, read_clock
from osgp_ws.store.database.lists import among
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.selection import Selection, query_for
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
    """A recipient of a broadcast: one device, and what has become of its request."""

    device: str
    delay: Millis = 0
    # Once it has been submitted, one of these two.
    uid: str | None = None
    refusal: str | None = None
    # Once that request has ended.
    ended: Request | None = None

    def take(self, answer: str | Refusal) -> None:
        """Notes the intake's answer: the new request's UID, or why it was refused."""
        if isinstance(answer, Refusal):
            self.uid = None
            self.refusal = str(answer)
        else:
            self.uid = answer
            self.refusal = None


def choose(
    connection: Connection, organisation: str, selection: Selection, in_batches: bool
) -> list[Recipient]:
    """Returns the recipients for a selection, in the order of their turns. Raises Problem if there are none.

    A filter takes only devices that switch. A listed name that is no device stays in, to be refused like any other.
    """
    acting = organisations.get(connection, organisation)
    rights.check_organisation(organisation, acting.enabled)
    if selection.sensor is not None:
        # Raises NotFound for a sensor that does not exist.
        devices.get(connection, selection.sensor)
    columns = device.c["identification", "device_type", "mast_segment", "batch_number"]
    selected = query_for(connection, WHOLE_PLATFORM, selection, acting)
    rows = connection.execute(selected.with_only_columns(*columns)).all()
    names = selection.names
    if names is None:
        names = [row.identification for row in rows if is_switching(row.device_type)]
    if not names:
        raise Problem(_why_no_recipients(organisation, selection))
    delays = _delays(rows) if in_batches else {}
    recipients = [Recipient(name, delay=delays.get(name, 0)) for name in names]
    return sorted(recipients, key=lambda recipient: recipient.delay)


def _why_no_recipients(organisation: str, selection: Selection) -> str:
    if selection.names is not None:
        return "the list names no device"
    linked = "" if selection.sensor is None else f" and is linked to {selection.sensor!r}"
    return f"no device of {organisation} matches{linked}"


def _delays(rows: Sequence[AnyRow]) -> Mapping[str, Millis]:
    """Returns how long each device must wait for its batch's turn, by identification.

    Mast segments go side by side, and the batches of one segment in turn, so that no radio mast is swamped.
    """
    segments: dict[str | None, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        batch = _UNNUMBERED_BATCH if row.batch_number is None else row.batch_number
        segments[row.mast_segment][batch].append(row.identification)
    return {
        name: turn * BETWEEN_BATCHES
        for batches in segments.values()
        for turn, batch in enumerate(sorted(batches))
        for name in batches[batch]
    }


def submit(
    database: Database,
    actor: Actor,
    intake: Intake,
    organisation: str,
    recipients: list[Recipient],
    command_for: Callable[[str], Command],
    action: str,
) -> Iterator[int]:
    """Submits a request in the organisation's name for each recipient, and notes its UID or refusal.

    Records `action` in the activity once, and yields how many are done after each transaction. Delayed
    requests are stored at once too, with their times.
    """
    caller = Caller(organisation, actor.name, "osgp-ws")
    done = 0
    try:
        for chunk in pacing.in_batches(recipients, AT_ONCE):
            with database.transaction() as transaction:
                if done == 0:
                    start = transaction.now
                    subject = _activity_subject(recipients)
                    activity.record(transaction, actor, action, subject, organisations=[organisation])
                submissions = [
                    _submission(caller, command_for(recipient.device), start, recipient.delay)
                    for recipient in chunk
                ]
                answers = intake(transaction, submissions)
            for recipient, answer in zip(chunk, answers, strict=True):
                recipient.take(answer)
            done += len(chunk)
            yield done
    except (KeyboardInterrupt, Problem) as cause:
        raise Problem(
            f"{str(cause) or 'interrupted'}: at least the first {done:,} of {len(recipients):,} devices were asked;"
            " see `osgp-ws request list`"
        ) from None


def _activity_subject(recipients: list[Recipient]) -> str:
    return recipients[0].device if len(recipients) == 1 else f"{len(recipients):,} devices"


def _submission(caller: Caller, command: Command, start: Millis, delay: Millis) -> Submission:
    """Builds a submission whose intent dates from the broadcast's start, however late we come to this device."""
    return Submission(caller, command, not_before=start + delay, intent=Intent(start + delay, start))


def follow(database: Database, recipients: list[Recipient], expiry: Millis) -> Iterator[None]:
    """Polls until every request has ended, and fills in each recipient's `ended`. Yields after each poll.

    If no server is running, it gives up once all requests have expired.
    """
    waiting = {recipient.uid: recipient for recipient in recipients if recipient.uid}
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
