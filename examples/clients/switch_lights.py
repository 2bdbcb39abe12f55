"""Switches the lights of many devices with zeep, and learns how each ended from the feed of results.

    python switch_lights.py http://127.0.0.1:8080 LianderNetManagement on device-01 device-02 always-refuses

It keeps its progress in a file. If it is stopped, the same command goes on where it was, and switches nothing twice.
It exits with 0 if every device confirmed, 1 if some did not, and 2 if the deadline passed first.
"""

import argparse
import json
import sys
import time
import uuid
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import requests
import zeep
from zeep.exceptions import Fault, TransportError

LIGHTING = "/osgp-adapter-ws-publiclighting/publiclighting/adHocManagementService/"
REQUESTS = "/osgp-ws/requestManagementService/"
LONGEST_WAIT = 20
CURSOR_EXPIRED = "9001"


@dataclass
class Progress:
    # What was asked. Another order is another job.
    order: list[str] = field(default_factory=list)
    job: str = ""
    devices_by_uid: dict[str, str] = field(default_factory=dict)
    outcomes: dict[str, str] = field(default_factory=dict)
    # It outlives the job, so that the next need not read the feed from its start.
    cursor: str | None = None

    def save(self, file: Path) -> None:
        """Replaces the file in one step, so that the cursor is never ahead of the outcomes."""
        draft = file.with_name(f"{file.name}.new")
        draft.write_text(json.dumps(asdict(self)))
        draft.replace(file)


class Platform:
    def __init__(self, address: str, organisation: str, seconds: float) -> None:
        self._address = address
        self._organisation = organisation
        self._deadline = time.monotonic() + seconds
        # For TLS, set the session's `cert` and `verify`.
        self._transport = zeep.Transport(
            session=requests.Session(), timeout=LONGEST_WAIT, operation_timeout=LONGEST_WAIT + 10
        )
        self._lighting = self._keep_trying(lambda: self._client(LIGHTING))
        self._requests = self._keep_trying(lambda: self._client(REQUESTS))

    def set_light(self, device: str, on: bool, idempotency_key: str) -> str:
        """Returns the request's UID. The same key gives the same UID again, so repeating the call is safe."""
        with self._lighting.settings(extra_http_headers={"Idempotency-Key": idempotency_key}):
            receipt = self._keep_trying(lambda: self._lighting.service.SetLight(device, [{"On": on}]))
        return receipt.CorrelationUid

    def finished_after(self, cursor: str | None) -> Any:
        """Returns the next page of the feed. The server holds the call until there is one."""
        seconds = min(LONGEST_WAIT, int(self._deadline - time.monotonic()) + 1)
        with self._requests.settings(extra_http_headers={"Prefer": f"wait={seconds}"}):
            return self._keep_trying(lambda: self._requests.service.FindFinishedRequests(After=cursor))

    def _client(self, path: str) -> zeep.Client:
        client = zeep.Client(f"{self._address}{path}?wsdl", transport=self._transport)
        client.set_default_soapheaders(
            {
                "OrganisationIdentification": self._organisation,
                "UserName": "sample",
                "ApplicationName": "zeep",
            }
        )
        return client

    def _keep_trying(self, call: Callable[[], Any]) -> Any:
        """Repeats a call while the server or its database is away, until the deadline."""
        while time.monotonic() < self._deadline:
            try:
                return call()
            except (requests.RequestException, TransportError, Fault) as error:
                if isinstance(error, Fault) and "Try again" not in error.message:
                    raise
                print(f"Trying again: {error}", file=sys.stderr)
                time.sleep(1)
        raise TimeoutError


def code_of(fault: Fault) -> str | None:
    return None if fault.detail is None else fault.detail.findtext(".//{*}Code")


def send(platform: Platform, progress: Progress, on: bool, devices: list[str]) -> None:
    dealt_with = {*progress.devices_by_uid.values(), *progress.outcomes}
    for number, device in enumerate(devices):
        if device in dealt_with:
            continue
        try:
            uid = platform.set_light(device, on, f"{progress.job}-{number}")
            progress.devices_by_uid[uid] = device
        except Fault as fault:
            progress.outcomes[device] = f"not accepted: {fault.message}"


def read_next_page(platform: Platform, progress: Progress) -> None:
    try:
        page = platform.finished_after(progress.cursor)
    except Fault as fault:
        if code_of(fault) != CURSOR_EXPIRED:
            raise
        print("The cursor has expired, so the feed is read from its start.", file=sys.stderr)
        progress.cursor = None
        return
    for request in page.Request:
        # The feed has all of the organisation's requests, whoever sent them.
        device = progress.devices_by_uid.get(request.CorrelationUid)
        if device:
            is_success = request.State == "succeeded"
            progress.outcomes[device] = (
                request.State if is_success else f"{request.State}: {request.Description}"
            )
    progress.cursor = page.Next
    if not page.Request:
        # A busy server may answer without waiting.
        time.sleep(0.5)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("address")
    parser.add_argument("organisation")
    parser.add_argument("state", choices=["on", "off"])
    parser.add_argument("devices", nargs="+")
    parser.add_argument(
        "--progress", type=Path, default=Path("switch-lights.json"), help="default: %(default)s"
    )
    parser.add_argument("--deadline", type=float, default=900, help="in seconds; default: %(default)s")
    options = parser.parse_args()
    devices = list(dict.fromkeys(options.devices))
    file = options.progress

    progress = Progress(**json.loads(file.read_text())) if file.exists() else Progress()
    order = [options.state, *devices]
    if progress.order != order:
        progress = Progress(order, job=str(uuid.uuid4()), cursor=progress.cursor)
        # Before anything is sent, so that a second run has the same idempotency keys.
        progress.save(file)
    try:
        platform = Platform(options.address, options.organisation, options.deadline)
        send(platform, progress, options.state == "on", devices)
        progress.save(file)
        while len(progress.outcomes) < len(devices):
            read_next_page(platform, progress)
            progress.save(file)
    except TimeoutError:
        missing = len(devices) - len(progress.outcomes)
        print(
            f"The deadline has passed, with {missing} results to come. Run this again to go on.",
            file=sys.stderr,
        )
        return 2

    for device in devices:
        print(device, progress.outcomes[device], flush=True)
    Progress(cursor=progress.cursor).save(file)
    return 0 if set(progress.outcomes.values()) == {"succeeded"} else 1


if __name__ == "__main__":
    sys.exit(main())
