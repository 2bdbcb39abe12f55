"""The format of a database, and the fence that keeps this release from writing to a newer one."""

from functools import cache

from sqlalchemy import Connection, column, inspect, select, table, text

from osgp_ws import resources
from osgp_ws.model.errors import NewerFormat
from osgp_ws.store.database import platform_clock
from osgp_ws.store.database.prepared import Prepared

# Our own name, since another application in the same database may use Alembic too.
_VERSION_TABLE = "osgp_ws_version"
# A database made at format 0001 or 0002 keeps this one, where those releases look for it.
_FIRST_VERSION_TABLE = "alembic_version"


@cache
def revisions() -> list[str]:
    """Lists the formats that this release knows, oldest first.

    They are read from the file names, so that an ordinary start need not import Alembic.
    """
    return sorted(file.name.partition("_")[0] for file in (resources.MIGRATIONS / "versions").glob("*_*.py"))


def version_table(connection: Connection) -> str:
    has_table = inspect(connection).has_table
    is_ours = all(map(has_table, (_FIRST_VERSION_TABLE, "platform_key", "device_right")))
    return _FIRST_VERSION_TABLE if is_ours and not has_table(_VERSION_TABLE) else _VERSION_TABLE


def revision(connection: Connection) -> str | None:
    name = version_table(connection)
    if not inspect(connection).has_table(name):
        return None
    return connection.execute(text(f"SELECT version_num FROM {name}")).scalar()


def wait_out_writers(connection: Connection) -> None:
    """Waits for PostgreSQL's write transactions to end, before an upgrade.

    Those that come after it wait, and then find the new format.
    """
    if revision(connection):
        connection.execute(text(f"LOCK TABLE {version_table(connection)}"))


class FormatFence:
    def __init__(self) -> None:
        # Kept, since the files may be replaced by a newer release's while this one runs.
        self._known = revisions()
        self._query: Prepared | None = None

    def check(self, connection: Connection) -> None:
        """Raises NewerFormat if a later release has upgraded the database. Every write begins with this."""
        if self._query is None:
            if revision(connection) is None:
                return
            query = select(table(version_table(connection), column("version_num")))
            if connection.dialect.name == "postgresql":
                # In this statement, because one of its own would cost every write a round trip.
                query = query.add_columns(platform_clock.HOLD_STEADY)
            self._query = Prepared(query)
        for found, *_ in self._query.rows(connection):
            if found not in self._known:
                raise NewerFormat(
                    f"the database was upgraded to format {found}, and this release knows up to"
                    f" {self._known[-1]}: upgrade this node too"
                )
