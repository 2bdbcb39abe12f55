"""osgp-ws db"""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument

from osgp_ws.cli.shared import common, printing
from osgp_ws.housekeeping import copying, schema
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store.database import formats, stored_secrets
from osgp_ws.store.database.connections import Database
from osgp_ws.store.queue import leases

app = common.group(
    "Upgrade, back up, restore and move the database.",
    "db backup osgp-ws-monday.sqlite3",
    "db copy postgresql://osgp@localhost/osgp",
)


def _refuse_if_running(database: Database) -> None:
    if database.read(leases.any_alive):
        raise Problem(f"a server is running on {database}: stop it first")


@app.command()
def upgrade() -> None:
    """Create the tables, or bring them to this release's format. Every other command does so too."""
    with closing(schema.open_database(Settings.load(), actor=common.actor())) as database:
        print(f"{database} is at format {formats.revisions()[-1]}.")


@app.command()
def backup(file: Annotated[Path, Argument(help="A new file. It will hold the private keys too.")]) -> None:
    """Write everything to one file, also while the server runs."""
    with common.database() as database, printing.progress() as progress:
        copying.back_up(database, file, common.actor(), progress)
        key_id = database.read(stored_secrets.key_id_in_use)
    print(f"Backed up to {file}.")
    if key_id:
        printing.remark(f"Restoring it will need encryption key {key_id}.")


@app.command()
def restore(
    file: Annotated[Path, Argument(help="Made by `db backup`, from either kind of database.")],
) -> None:
    """Load a backup into an empty database."""
    # The backup first: one that cannot be used must not leave a new database with a new platform key.
    with (
        copying.opened_backup(file) as source,
        common.database() as database,
        printing.progress() as progress,
    ):
        _refuse_if_running(database)
        copying.restore(source, file, database, common.actor(), progress)
    print(f"Restored into {database}.")


@app.command()
def copy(url: Annotated[str, Argument(help="An empty database: postgresql://... or sqlite:///...")]) -> None:
    """Copy everything to another database, to move there. Stop the server first."""
    with common.database() as source:
        source.read(copying.require_readable_keys)
        with (
            closing(schema.open_database(Settings.load(database_url=url))) as target,
            printing.progress() as progress,
        ):
            _refuse_if_running(source)
            _refuse_if_running(target)
            copying.copy(source, target, common.actor(), progress)
    print(f"Copied to {target}. Set OSGP_WS_DATABASE_URL to use it.")
