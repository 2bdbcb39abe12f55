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
_START_SECONDS = 5
_BATCHES_A_MINUTE = 300
_HUNG_UP = "closed the connection without an answer"
_SILENT = "did not answer within"
_UNREACHABLE = "unreachable: check its address and port, the route and the firewall"
_UNFINISHED = "no result yet: it is still being tried, or waits behind an earlier request"
# By a part of the explanation that a protocol gives.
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
    device: str
    state: str
    cause: str = ""
    detail: str = ""


def check(
    database: Database,
    intake: Intake,
    operator: str,
    wanted: Selection,
    rate: float,
    patience: float,
    advance: Callable[[str, int, int], None],
) -> list[Finding]:
    """It ends `patience` seconds after the last was asked at the latest, or at Ctrl-C, with what is known by then."""
    _await_server(database)
    findings, askers = _choose(database, wanted)
    database.write(activity.record, operator, "checked the status of", f"{len(askers):,} devices")
    recipients = [Recipient(name) for name in askers]
    try:
        for asked in _ask(database, intake, operator, askers, recipients, rate):
            advance("asking", asked, len(recipients))
    except KeyboardInterrupt:
        patience = 0
    deadline = time.monotonic() + patience
    with suppress(KeyboardInterrupt):
        for _ in broadcasts.follow(database, recipients, clock.from_seconds(patience)):
            advance("waiting", sum(not one.uid or bool(one.ended) for one in recipients), len(recipients))
            if time.monotonic() > deadline:
                break
    is_key_proven = any(key.devices > key.unproven for key in database.read(keys.every))
    return sorted(findings + [_finding(one, is_key_proven) for one in recipients], key=lambda one: one.device)


def _ask(
    database: Database,
    intake: Intake,
    operator: str,
    askers: Mapping[str, str],
    recipients: list[Recipient],
    rate: float,
) -> Iterator[int]:
    """Yields how many have been asked. They are submitted as they fall due, so that Ctrl-C stops the rest."""
    at_once = min(math.ceil(rate / _BATCHES_A_MINUTE), broadcasts.AT_ONCE)
    for start in range(0, len(recipients), at_once):
        time.sleep(60 * at_once / rate if start else 0)
        some = recipients[start : start + at_once]
        asked = [
            Submission(
                Caller(askers[one.device], operator, "osgp-ws"),
                GetStatusRequest(device_identification=one.device),
                priority=0,
            )
            for one in some
        ]
        for one, answer in zip(some, database.write(intake, asked), strict=True):
            one.take(answer)
        yield start + len(some)


def _await_server(database: Database) -> None:
    """It may have been started only just now."""
    deadline = time.monotonic() + _START_SECONDS
    while not database.read(leases.any_alive):
        if time.monotonic() > deadline:
            raise Problem("no server is running to ask the devices: start `osgp-ws serve` first")
        time.sleep(0.1)


def _choose(database: Database, wanted: Selection) -> tuple[list[Finding], dict[str, str]]:
    """Those that cannot be asked; and for the others, on whose behalf."""
    with database.reading() as connection:
        enabled = {one.identification for one in organisations.every(connection) if one.enabled}
        found = select_devices(connection, wanted, None)
    if not found:
        raise Problem("there is no such device to check")
    unknown = set(wanted.names or ()) - {one.device.identification for one in found}
    findings = [Finding(name, FAILED, "there is no such device") for name in unknown]
    askers = {}
    for one in found:
        name = one.device.identification
        held = [right for right in one.rights if right.organisation in enabled]
        obstacle = _obstacle(one.device)
        if obstacle:
            findings.append(Finding(name, *obstacle))
        elif holder := rights.holder(GET_DEVICE_STATUS.permission, held):
            askers[name] = holder
        else:
            findings.append(Finding(name, FAILED, "no enabled organisation has OWNER or AD_HOC on it"))
    return findings, askers


def _obstacle(device: Device) -> tuple[str, str] | None:
    if not is_switching(device.device_type):
        return SKIPPED, "no controller"
    if not device.is_activated or device.device_lifecycle_status != "IN_USE":
        return SKIPPED, "not in use"
    if not device.protocol:
        return FAILED, "no protocol"
    if lacks_key(device.protocol, device.public_key):
        return FAILED, "no device key"
    return None if device.address else (FAILED, "no address")


def _finding(one: Recipient, is_key_proven: bool) -> Finding:
    if one.uid is None:
        return Finding(one.device, FAILED, "not asked", one.refusal or "The check was interrupted.")
    if one.ended is None:
        return Finding(one.device, FAILED, _UNFINISHED, f"`osgp-ws request show` has more on {one.uid}")
    if one.ended.state is State.SUCCEEDED:
        return Finding(one.device, ANSWERED)
    detail = one.ended.explanation or str(one.ended.fault or "")
    otherwise = "it answers, but refuses" if one.ended.failure is FailureKind.REFUSED else "no answer"
    cause = next((cause for sign, cause in _CAUSES.items() if sign in detail), otherwise)
    # A device never says why it refuses a message. That no other takes our key does.
    if not is_key_proven and _HUNG_UP in detail:
        cause = _WRONG_KEY
    elif not is_key_proven and _SILENT in detail:
        cause += ", as some do for a wrong platform key"
    return Finding(one.device, FAILED, cause, detail)
