"""Why a request is in its state, and what an operator can do about it."""

from datetime import tzinfo

from osgp_ws.console.shared.wording import moment
from osgp_ws.model.queue.requests import Request
from osgp_ws.model.queue.states import FailureKind, State

_ADVICE = {
    FailureKind.NEVER_SENT: "Nothing reached the device. Check its power, link and address, then retry.",
    FailureKind.OUTCOME_UNKNOWN: "The device may or may not have acted. Read it before you retry.",
    FailureKind.REFUSED: "A retry will probably be refused too. Check that this device supports these values.",
}
_ADVICE_BY_CODE = {
    104: "Enable the organisation with osgp-ws org enable, then retry.",
    202: "Give the device its public key with osgp-ws device update, then retry.",
    203: "Send it a light schedule. If it has one already, use osgp-ws device update --set has_schedule=true.",
    207: "The device must be activated and IN_USE. Retry when it is.",
    301: "The organisation has lost its right on this device. Grant it with osgp-ws device grant, then retry.",
    304: "Someone may be working on the device. Retry when its maintenance is over.",
    401: "The sender must correct the values.",
    402: "A device of type PSLD has no tariff relay, so a retry would fail too.",
    407: "This device's protocol has no such operation, so a retry would fail too.",
}


def explain(request: Request, behind: str | None, has_dispatcher: bool, zone: tzinfo) -> tuple[str, str]:
    """Returns why the request is in its state, and what an operator can do about it.

    `behind` is the UID of the request that it waits for, if any, or "" for another organisation's.
    """
    if request.state is State.SUCCEEDED:
        return request.explanation or "It was carried out.", ""
    if request.state is State.CANCELLED:
        if request.failure is FailureKind.OUTCOME_UNKNOWN:
            effect = "An earlier attempt may have reached the device."
        else:
            effect = "Nothing reached the device."
        return f"{request.explanation}. {effect}", "A retry makes it again, under a new UID."
    if request.state is State.FAILED:
        return request.explanation or "It failed.", _advice_on_failure(request)
    if not has_dispatcher:
        return (
            "No dispatcher is running, so nothing is being sent.",
            "Start osgp-ws serve with the role all or dispatcher.",
        )
    return _why_it_waits(request, behind, zone)


def _advice_on_failure(request: Request) -> str:
    """Returns the advice for the fault's code if there is any, and else that for the kind of failure."""
    code = request.fault.code if request.fault else None
    if code is not None and code in _ADVICE_BY_CODE:
        return _ADVICE_BY_CODE[code]
    return _ADVICE[request.failure or FailureKind.OUTCOME_UNKNOWN]


def _why_it_waits(request: Request, behind: str | None, zone: tzinfo) -> tuple[str, str]:
    """Returns why an unfinished request has not finished yet, and what happens next."""
    if request.state is State.SCHEDULED:
        return (
            f"The sender asked for it to start at {moment(request.due_at, zone)}.",
            "It starts by itself, unless you cancel it.",
        )
    if request.state is State.RUNNING:
        return f"We are talking to the device now, in attempt {request.attempts}.", ""
    if behind == "":
        return "The device takes one request at a time, and another organisation's has not finished.", ""
    if behind:
        return (
            "The device takes one request at a time, and an earlier one has not finished.",
            "Wait, or cancel the one ahead.",
        )
    if request.wake_at:
        cause = request.explanation or "The device is busy handing over its events."
        advice = f"The next attempt is at {moment(request.wake_at, zone)}, or when the device registers."
        return cause, f"{advice} It expires at {moment(request.expires_at, zone)}."
    return "It is next for its device, and starts as soon as a dispatcher has room.", ""
