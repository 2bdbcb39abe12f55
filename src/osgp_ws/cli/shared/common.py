"""What the commands share: common options, and opening the store.

What only some of them need is imported late, since loading takes most of a command's time.
"""

import getpass
import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from osgp_ws.bulk import jobs
from osgp_ws.cli.shared.help_texts import example
from osgp_ws.cli.shared.printing import plain, print_list, remark
from osgp_ws.cli.shared.values import LARGEST_NUMBER
from osgp_ws.housekeeping.schema import open_database
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Connection, Database, Query, Transaction

if TYPE_CHECKING:
    from osgp_ws.store.queue.intake import Intake


def _capped(limit: int | None) -> int | None:
    """Caps --limit at the largest number that is accepted, since scripts give a huge limit to mean none."""
    return None if limit is None else min(limit, LARGEST_NUMBER)


Opening = Callable[[], AbstractContextManager[Database]]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Limit = Annotated[int | None, typer.Option(min=1, callback=_capped, help="At most this many.")]


def group(summary: str, *examples: str) -> typer.Typer:
    return typer.Typer(help=summary, epilog=example(*examples), no_args_is_help=True, rich_markup_mode=None)


def database() -> AbstractContextManager[Database]:
    return closing(open_database(Settings.load()))


@contextmanager
def fleet() -> Iterator[Database]:
    """Opens the database for a command that must not see half of an import: it settles any import first."""
    with database() as opened:
        if opened.read(jobs.any_exist):
            from osgp_ws.imports.storing import staged_imports

            staged_imports.finish_pending(opened, remark)
        yield opened


@contextmanager
def reading(opening: Opening = database) -> Iterator[Connection]:
    """Opens the database, and yields a connection to read from. Pass `fleet` to settle any import first."""
    with opening() as opened, opened.reading() as connection:
        yield connection


@contextmanager
def writing(opening: Opening = database) -> Iterator[Transaction]:
    """Opens the database, and yields a transaction. Pass `fleet` to settle any import first."""
    with opening() as opened, opened.transaction() as transaction:
        yield transaction


def intake() -> "Intake":
    from osgp_ws.requests.accepting import new_intake

    return new_intake(Settings.load())


def actor() -> Actor:
    """Returns who runs the command and on which host, as the activity records them."""
    ssh_client, _, _ports = os.environ.get("SSH_CLIENT", "").partition(" ")
    host = socket.gethostname()
    return Actor(_user_name(), f"{host}, by SSH from {ssh_client}" if ssh_client else host, WHOLE_PLATFORM)


def _user_name() -> str:
    try:
        return (os.environ.get("SUDO_USER") or getpass.getuser()) + activity.COMMAND_LINE
    except (KeyError, OSError):
        # A container's user often has no name.
        return "command line"


def print_records(query: Query[[], list[Any]], columns: Sequence[str], as_json: bool, empty: str) -> None:
    """Runs the query, and prints its records as `print_list` does."""
    with database() as opened:
        print_list(map(plain, opened.read(query)), columns, as_json, empty)
