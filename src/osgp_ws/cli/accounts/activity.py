"""osgp-ws activity"""

from itertools import chain, islice
from typing import Annotated, Any

from typer import Option

from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson, Limit
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.paging import walk_pages

_READ_AT_ONCE = 1000

app = common.group(
    "The audit trail: who did what, for which organisation, and from where.",
    "activity list --org MyCity --since 2027-01-01",
    "activity list --operator ada --json",
)


@app.command("list")
def list_(
    organisation: Annotated[str, Option("--org", metavar="ORG", help="Done for this organisation.")] = "",
    operator: Annotated[
        str, Option(metavar="NAME", help="Done by this account, or this user of the host.")
    ] = "",
    text: Annotated[str, Option(help="With this in the action or its subject.")] = "",
    since: Annotated[str | None, Option(metavar="TIME", help="In UTC, unless it has an offset.")] = None,
    until: Annotated[str | None, Option(metavar="TIME", help="Up to, and not including.")] = None,
    limit: Limit = None,
    as_json: AsJson = False,
) -> None:
    """List what was done, newest first."""
    activity_filter = activity.Filter(
        organisation=organisation,
        operator=operator,
        text=text,
        since=clock.parse(since) if since else None,
        until=clock.parse(until) if until else None,
    )
    with common.database() as database:
        pages = walk_pages(
            lambda before: database.read(
                activity.page, WHOLE_PLATFORM, activity_filter, _READ_AT_ONCE, before
            )
        )
        rows = (_values(done, as_json) for done in islice(chain.from_iterable(pages), limit))
        columns = ("at", "operator", "origin", "organisations", "action", "subject")
        printing.print_list(rows, columns, as_json, "No activity.")


def _values(done: activity.Activity, as_json: bool) -> dict[str, Any]:
    values = printing.plain(done)
    return values if as_json else values | {"organisations": ", ".join(done.organisations)}
