"""Accepting a command and polling for its result, written once for every operation."""

import re
import sys
from functools import cache
from typing import Any

from osgp_ws.logs import log
from osgp_ws.model import clock, errors, stored
from osgp_ws.model.errors import Refusal
from osgp_ws.model.messages.common import AsyncRequest, AsyncResponse, OsgpResultType
from osgp_ws.model.queue.requests import DEFAULT_PRIORITY, Command, Progress, Submission, why_waiting
from osgp_ws.model.queue.states import FINAL
from osgp_ws.operations.declaration import Operation, Poll
from osgp_ws.soap.backend import Backend
from osgp_ws.soap.queue import waiting
from osgp_ws.soap.wire import contract
from osgp_ws.soap.wire.protocol import Call
from osgp_ws.store.queue import notifications, requests

MAX_TIME_TO_LIVE_SECONDS = 30 * 86400
UNKNOWN_UID = "Unknown correlation UID"

_INTEGER = re.compile("[+-]?[0-9]+")
_IDEMPOTENCY_KEY = re.compile("[ -~]{1,255}")


@cache
def message_class(operation: Operation, suffix: str) -> Any:
    """Finds the class of one of an operation's other messages, which the contract names after its request."""
    kind = operation.request
    return getattr(sys.modules[kind.__module__], kind.__name__.removesuffix("Request") + suffix)


def acknowledgement(operation: Operation) -> Any:
    return message_class(operation, "AsyncResponse" if operation.poll else "Response")


async def accept(operation: Operation, call: Call, command: Command) -> object:
    """Returns once the request is on disk."""
    backend = call.backend
    submission = Submission(call.caller, command, idempotency_key=_idempotency_key(call))
    if operation.reaches_device:
        submission.priority = _priority(call)
        submission.time_to_live = _time_to_live(call)
    operation.check_values(command)
    uid: str = await backend.store.write_batched(backend.intake, submission)
    caller = call.caller
    log.info(
        "request accepted",
        correlation_uid=uid,
        operation=operation.name,
        user=caller.user,
        client=caller.address,
    )
    response = acknowledgement(operation)
    if issubclass(response, AsyncResponse):
        return response(correlation_uid=uid, device_id=command.device_identification)
    if hasattr(response, "async_response"):
        return response(
            async_response=AsyncResponse(correlation_uid=uid, device_id=command.device_identification)
        )
    return response(result=OsgpResultType.OK)


def _priority(call: Call) -> int:
    text = call.headers.get("MessagePriority")
    if not text:
        return DEFAULT_PRIORITY
    if not _INTEGER.fullmatch(text):
        raise errors.invalid("The MessagePriority header must be a whole number from 0 to 9.")
    return min(max(int(text), 0), 9)


def _time_to_live(call: Call) -> clock.Millis | None:
    text = call.headers.get("TimeToLive")
    if not text:
        return None
    if not _INTEGER.fullmatch(text) or not 1 <= int(text) <= MAX_TIME_TO_LIVE_SECONDS:
        raise errors.invalid(
            f"The TimeToLive header must be a number of seconds from 1 to {MAX_TIME_TO_LIVE_SECONDS}."
        )
    return int(text) * clock.SECOND


def _idempotency_key(call: Call) -> str | None:
    key = call.exchange.header("idempotency-key").strip('"')
    if key and not _IDEMPOTENCY_KEY.fullmatch(key):
        raise errors.invalid("The Idempotency-Key must be 1 to 255 printable ASCII characters.")
    return key or None


async def answer(operation: Operation, call: Call, request: Any) -> object:
    asked = request if isinstance(request, AsyncRequest) else request.async_request
    return message_class(operation, "Response")(**await _result(call, operation, asked.correlation_uid))


async def _result(call: Call, operation: Operation, correlation_uid: str) -> dict[str, Any]:
    """Returns the fields of a poll's response, after waiting for the result if the client asks for that."""
    backend = call.backend
    assert operation.poll
    poll = requests.Poll(call.caller.organisation, operation.name, correlation_uid.strip())
    progress = await _progress(backend, poll)
    remark = ""
    if progress and progress.state not in FINAL and waiting.preferred_wait(call):
        if await waiting.hold(call, progress.id):
            progress = await _progress(backend, poll)
        else:
            limit = backend.settings.max_held_polls
            remark = f". Answered without waiting: the limit of {limit} held polls is reached"
    if progress is None or progress.state not in FINAL:
        return _no_result_yet(operation.poll, progress, remark)
    if progress.awaits_collection and operation.is_notified:
        await backend.store.write_batched(notifications.mark_collected, progress.id)
    return _final_result(call, operation, operation.poll, progress)


def _no_result_yet(style: Poll, progress: Progress | None, remark: str) -> dict[str, Any]:
    """Returns NOT_FOUND with the reason, or raises the fault that GXF gives in its place for some operations."""
    if style.is_inverted:
        raise errors.unknown_correlation_uid()
    if progress is None:
        return {"result": OsgpResultType.NOT_FOUND, "description": UNKNOWN_UID}
    reason = why_waiting(
        progress.state, progress.attempts, progress.due_at, progress.wake_at, progress.behind
    )
    return {"result": OsgpResultType.NOT_FOUND, "description": reason + remark}


def _final_result(call: Call, operation: Operation, style: Poll, progress: Progress) -> dict[str, Any]:
    """Returns OK with what the device reported. A failure is raised as its fault, or for some operations is NOT OK."""
    if progress.fault and style.is_inverted:
        return {"result": OsgpResultType.NOT_OK, "description": progress.fault.message}
    if progress.fault:
        raise Refusal(style.fault(progress.fault))
    if not (style.fields and operation.result):
        return {
            "result": OsgpResultType.OK,
            "description": progress.explanation if style.has_caveats else None,
        }
    reported: object = stored.load(operation.result, progress.result or "")
    own_fields = style.fields(reported, call.family is contract.LEGACY)
    # A client made from GXF's WSDL cannot find what follows unless a Description comes first.
    return {"result": OsgpResultType.OK, "description": progress.explanation or "", **own_fields}


async def _progress(backend: Backend, poll: requests.Poll) -> Progress | None:
    answer = await backend.store.look_up(requests.poll, poll)
    if answer.is_disabled:
        raise errors.disabled_organisation(poll.organisation)
    return answer.progress
