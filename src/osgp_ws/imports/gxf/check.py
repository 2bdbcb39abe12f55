"""Asks each controller for its status, which changes nothing on it, and says why one may not have answered."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from osgp_ws.bulk import broadcasts
from osgp_ws.bulk.broadcasts import Recipient
from osgp_ws.model import clock
from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device, is_switching
from osgp_ws.model.messages.installation import GetStatusRequest
from osgp_ws.model.queue.requests import Caller, Submission
from osgp_ws.model.queue.states import FailureKind, State
from osgp_ws.operations.maintenance import GET_DEVICE_STATUS
from osgp_ws.protocols import lacks_key
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database.connections import Database
from osgp_ws.store.fleet import keys
from osgp_ws.store.fleet.selection import Selection, select_devices
from osgp_ws.store.queue import leases
from osgp_ws.store.queue.intake import Intake

ANSWERED = "answered"
SKIPPED = "skipped"
FAILED = "failed"
_SERVER_START_SECONDS = 5
_BATCHES_A_MINUTE = 300
_HUNG_UP = "closed the connection without an answer"
_SILENT = "did not answer within"
_UNREACHABLE = "unreachable: check its address and port, the route and the firewall"
_UNFINISHED = "no result yet: it is still being tried, or waits behind an earlier request"
# The likely cause of a failure, by a phrase in the explanation that the protocol gives.
_CAUSES = {
    "signature does not match": "wrong device key",
    "another UID": "another device has its address",
    "must register": "never registered",
    "ould not connect": _UNREACHABLE,
    "while connecting": _UNREACHABLE,
    _HUNG_UP: "sequence number out of step, or it trusts another platform key than the others: restart it",
    _SILENT: "silent: it takes the connection, and says nothing",
}
_WRONG_KEY = (
    "wrong platform key: no device has accepted ours. Import GXF's with `osgp-ws key import --activate`"
)


@dataclass(slots=True)
class Finding:
    """What the check found for one device. `state` is ANSWERED, SKIPPED or FAILED."""

    device: str
    state: str
    cause: str = ""
    detail: str = ""


def check(
    database: Database,
    intake: Intake,
    actor: Actor,
    selection: Selection,
    rate: float,
    longest_wait: float,
    advance: Callable[[str, int, int], None],
) -> list[Finding]:
    """Asks the selected devices for their status, `rate` a minute, and returns a finding for each.

    It waits at most `longest_wait` seconds after the last was asked. At Ctrl-C it ends with what is known by then.
    """
    _wait_for_server(database)
    findings, organisation_by_device = _choose_devices(database, selection)
    database.write(
        activity.record, actor, "checked the status of", f"{len(organisation_by_device):,} devices"
    )
    recipients = [Recipient(name) for name in organisation_by_device]
    try:
        for asked_count in _ask(database, intake, actor, organisation_by_device, recipients, rate):
            advance("asking", asked_count, len(recipients))
    except KeyboardInterrupt:
        longest_wait = 0
    _wait_for_answers(database, recipients, longest_wait, advance)
    is_key_proven = any(key.devices > key.unproven for key in database.read(keys.every))
    findings += [_finding(recipient, is_key_proven) for recipient in recipients]
    return sorted(findings, key=lambda finding: finding.device)


def _wait_for_answers(
    database: Database, recipients: list[Recipient], seconds: float, advance: Callable[[str, int, int], None]
) -> None:
    """Updates the recipients until all their requests have ended, the time is up, or Ctrl-C is pressed."""
    deadline = time.monotonic() + seconds
    with suppress(KeyboardInterrupt):
        for _ in broadcasts.follow(database, recipients, clock.from_seconds(seconds)):
            done_count = sum(1 for recipient in recipients if not recipient.uid or recipient.ended)
            advance("waiting", done_count, len(recipients))
            if time.monotonic() > deadline:
                break


def _ask(
    database: Database,
    intake: Intake,
    actor: Actor,
    organisation_by_device: Mapping[str, str],
    recipients: list[Recipient],
    rate: float,
) -> Iterator[int]:
    """Submits the status requests in batches, and yields after each how many devices have been asked.

    A batch is submitted only when it is due, so that Ctrl-C stops the rest.
    """
    batch_size = min(math.ceil(rate / _BATCHES_A_MINUTE), broadcasts.AT_ONCE)
    for start in range(0, len(recipients), batch_size):
        if start > 0:
            time.sleep(60 * batch_size / rate)
        batch = recipients[start : start + batch_size]
        submissions = [
            Submission(
                Caller(organisation_by_device[recipient.device], actor.name, "osgp-ws"),
                GetStatusRequest(device_identification=recipient.device),
                priority=0,
            )
            for recipient in batch
        ]
        answers = database.write(intake, submissions)
        for recipient, answer in zip(batch, answers, strict=True):
            recipient.take(answer)
        yield start + len(batch)


def _wait_for_server(database: Database) -> None:
    """Raises a Problem unless a server runs. It waits a little, since one may just have been started."""
    deadline = time.monotonic() + _SERVER_START_SECONDS
    while not database.read(leases.any_alive):
        if time.monotonic() > deadline:
            raise Problem("no server is running to ask the devices: start `osgp-ws serve` first")
        time.sleep(0.1)


def _choose_devices(database: Database, selection: Selection) -> tuple[list[Finding], dict[str, str]]:
    """Returns findings for the devices that cannot be asked, and for each other the organisation to ask as."""
    with database.reading() as connection:
        enabled_organisations = {
            organisation.identification
            for organisation in organisations.every(connection)
            if organisation.enabled
        }
        selected = select_devices(connection, WHOLE_PLATFORM, selection, None)
    if not selected:
        raise Problem("there is no such device to check")
    unknown_names = set(selection.names or ()) - {entry.device.identification for entry in selected}
    findings = [Finding(name, FAILED, "there is no such device") for name in unknown_names]
    organisation_by_device = {}
    for entry in selected:
        name = entry.device.identification
        obstacle = _why_not_askable(entry.device)
        if obstacle:
            state, cause = obstacle
            findings.append(Finding(name, state, cause))
            continue
        usable_rights = [right for right in entry.rights if right.organisation in enabled_organisations]
        permitted_organisation = rights.holder(GET_DEVICE_STATUS.permission, usable_rights)
        if permitted_organisation:
            organisation_by_device[name] = permitted_organisation
        else:
            findings.append(Finding(name, FAILED, "no enabled organisation has OWNER or AD_HOC on it"))
    return findings, organisation_by_device


def _why_not_askable(device: Device) -> tuple[str, str] | None:
    """Returns a finding's state and cause if the device cannot be asked, and None if it can."""
    if not is_switching(device.device_type):
        return SKIPPED, "no controller"
    if not device.is_activated or device.device_lifecycle_status != "IN_USE":
        return SKIPPED, "not in use"
    if not device.protocol:
        return FAILED, "no protocol"
    if lacks_key(device.protocol, device.public_key):
        return FAILED, "no device key"
    return None if device.address else (FAILED, "no address")


def _finding(recipient: Recipient, is_key_proven: bool) -> Finding:
    """Returns the finding for a device that was to be asked, with the likely cause of a failure.

    `is_key_proven` says whether any device has accepted one of our platform keys.
    """
    if recipient.uid is None:
        return Finding(
            recipient.device, FAILED, "not asked", recipient.refusal or "The check was interrupted."
        )
    if recipient.ended is None:
        return Finding(
            recipient.device, FAILED, _UNFINISHED, f"`osgp-ws request show` has more on {recipient.uid}"
        )
    if recipient.ended.state is State.SUCCEEDED:
        return Finding(recipient.device, ANSWERED)
    detail = recipient.ended.explanation or str(recipient.ended.fault or "")
    general_cause = (
        "it answers, but refuses" if recipient.ended.failure is FailureKind.REFUSED else "no answer"
    )
    cause = next((cause for phrase, cause in _CAUSES.items() if phrase in detail), general_cause)
    # A device never says why it refuses a message. If no other device has accepted our key, the key is to blame.
    if not is_key_proven and _HUNG_UP in detail:
        cause = _WRONG_KEY
    elif not is_key_proven and _SILENT in detail:
        cause += ", as some do for a wrong platform key"
    return Finding(recipient.device, FAILED, cause, detail)
