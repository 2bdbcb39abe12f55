"""Reads the platform's time, which all processes and nodes share. model.steady_time has the rules."""

import socket

from sqlalchemy import BigInteger, Connection, func, literal, literal_column, select, true

from osgp_ws.model import clock, steady_time
from osgp_ws.model.clock import Millis
from osgp_ws.model.steady_time import ClockReading
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.tables.clock import clock_mark

MACHINE = socket.gethostname()
# The execution option under which an engine holds its PlatformClock.
OPTION = "platform_clock"

_POSTGRES_NOW = literal_column("CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000 AS BIGINT)", BigInteger)
_always_a_row = select(literal(1).label("one")).subquery().outerjoin(clock_mark, true())
_mark = select(*clock_mark.c["at", "machine", "uptime"]).select_from(_always_a_row)
_MARK = Prepared(_mark)
_MARK_WITH_CLOCK = Prepared(_mark.add_columns(_POSTGRES_NOW.label("system")))

_STEP_LOCK = literal_column(str(int.from_bytes(b"osgp-now")), BigInteger)
# Every write on PostgreSQL takes this before it reads the time, so that no step is followed until it has ended.
HOLD_STEADY = func.pg_advisory_xact_lock_shared(_STEP_LOCK).label("steady")


class PlatformClock:
    """The system clock behind it is PostgreSQL's, or with SQLite this machine's."""

    def __init__(self) -> None:
        # The platform's time less our uptime, at the last reading.
        self._booted_at: Millis | None = None

    def read(self, connection: Connection) -> ClockReading:
        """Reads the system clock and the dispatcher's last note of the time, and works out the platform's time."""
        if connection.dialect.name == "sqlite":
            (mark,) = _MARK.rows(connection)
            system = clock.now()
        else:
            (mark,) = _MARK_WITH_CLOCK.rows(connection)
            system = mark.system
        uptime = clock.uptime()
        booted_at = mark.at - mark.uptime if mark.machine == MACHINE else self._booted_at
        if mark.at is None or booted_at is None:
            reading = ClockReading(system, system)
        else:
            reading = steady_time.steady(system, mark.at, booted_at + uptime)
        self._booted_at = reading.now - uptime
        return reading


def read(connection: Connection) -> ClockReading:
    its_clock: PlatformClock = connection.get_execution_options()[OPTION]
    return its_clock.read(connection)


def lock_for_step(connection: Connection) -> None:
    """Waits for the writes that go by the present time. Those that come later wait, and read the new one."""
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(_STEP_LOCK)))
