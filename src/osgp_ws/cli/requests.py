"""osgp-ws request"""

import json
import textwrap
from itertools import islice
from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws import operations
from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem
from osgp_ws.model.protocols.link import readable
from osgp_ws.model.queue.intents import Outdated
from osgp_ws.model.queue.requests import Request, why_waiting
from osgp_ws.model.queue.states import FINAL, State
from osgp_ws.requests import interventions, request_search

app = common.group(
    "The request table. Put a UID in quotes: it has vertical bars.",
    "request list --state failed --device lamp-17",
    "request show 'MyCity|||lamp-17|||20260106135210042'",
)

Uid = Annotated[str, Argument(metavar="UID", help="The correlation UID.")]


def _request_values(request: Request) -> dict[str, Any]:
    values = printing.plain(request)
    del values["id"]
    return values | {"payload": _parse_stored(request.payload), "result": _parse_stored(request.result)}


def _parse_stored(text: str | None) -> Any:
    """Parses a stored payload or result. A damaged one is returned as its text, with a remark."""
    try:
        return json.loads(text or "null")
    except ValueError as error:
        printing.remark(f"A stored value is damaged, and is shown as it is: {error}")
        return text


@app.command("list")
def list_(
    state: Annotated[State | None, Option(help="Only those in this state.")] = None,
    organisation: Annotated[str | None, Option("--org", help="Only this organisation's.")] = None,
    device: Annotated[str | None, Option(help="Only this device's.")] = None,
    operation: Annotated[str | None, Option(help="Only this operation, such as SetConfiguration.")] = None,
    limit: Annotated[
        int | None, Option(min=1, help="At most this many. [default: 50, and all with --json]")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List requests, newest first."""
    if operation and operation not in operations.BY_NAME:
        raise Problem(f"--operation must be one of {', '.join(operations.BY_NAME)}")
    default_limit = None if as_json else 50
    most = limit or default_limit
    request_filter = request_search.Filter(
        state=state, organisation=organisation, device=device, operation=operation
    )
    with common.reading() as connection:
        listed = list(islice(request_search.every(connection, WHOLE_PLATFORM, request_filter), most))
    columns = ("correlation_uid", "operation", "state", "attempts", "failure", "accepted_at")
    printing.print_list(map(_request_values, listed), columns, as_json, "No requests.")
    if limit is None and len(listed) == most:
        print(f"These are the newest {most}: see --limit.")


@app.command()
def show(uid: Uid, as_json: AsJson = False) -> None:
    """Show a request, with its timeline and the messages exchanged with the device."""
    with common.reading() as connection:
        request, steps, behind = request_search.story(connection, WHOLE_PLATFORM, uid)
    values = _request_values(request)
    if request.state not in FINAL:
        values["waiting"] = why_waiting(
            request.state, request.attempts, request.due_at, request.wake_at, behind
        )
    translations = common.intake().translations
    timeline = []
    for step in steps:
        traces = [
            {"direction": trace.direction, "text": readable(trace, translations)} for trace in step.traces
        ]
        timeline.append(printing.plain(step) | {"traces": traces})
    if as_json:
        printing.print_json(values | {"timeline": timeline})
        return
    printing.print_fields(values | {"fault": str(request.fault) if request.fault else None})
    _print_timeline(timeline)


def _print_timeline(timeline: list[dict[str, Any]]) -> None:
    """Prints each step, and under it the messages that were exchanged in it."""
    for step in timeline:
        print(f"\n{step['at']}  {step['state']}  {printing.printable(step['note'])}")
        for trace in step["traces"]:
            lines = "\n".join(map(printing.printable, trace["text"].splitlines()))
            print(f"  {trace['direction']}:\n{textwrap.indent(lines, '    ')}")


@app.command()
def cancel(uid: Uid) -> None:
    """Cancel a request that is waiting. Its poll gives a fault."""
    with common.writing() as transaction:
        interventions.cancel(transaction, common.actor(), uid)
    print(f"Cancelled {uid}")


@app.command()
def retry(
    uid: Uid,
    force: Annotated[
        bool, Option("--force", help="Make it a new intent, which wins over later ones.")
    ] = False,
) -> None:
    """Make a failed or cancelled request again, and print the new UID."""
    intake = common.intake()
    actor = common.actor()
    try:
        with common.writing() as transaction:
            new_uid = interventions.retry(transaction, actor, intake, uid, force=force)
    except Outdated as outdated:
        raise Problem(f"not retried: {outdated}. --force makes it a new request all the same") from None
    print(new_uid)
