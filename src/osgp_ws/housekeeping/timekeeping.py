"""A dispatcher's note of the platform's time, and its decision to follow a step of the system clock."""

from sqlalchemy import Connection, select, update

from osgp_ws.housekeeping import clock_steps
from osgp_ws.logs import log
from osgp_ws.model import clock, steady_time
from osgp_ws.model.clock import Millis
from osgp_ws.model.steady_time import ClockReading
from osgp_ws.store.database import platform_clock
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.upserts import upsert
from osgp_ws.store.tables.clock import clock_mark


def note_time(transaction: Transaction) -> None:
    """Stores the platform's time for all processes, and follows a step of the system clock that has lasted."""
    # The lock lets only one dispatcher follow a step.
    mark = transaction.execute(select(clock_mark).with_for_update()).first()
    reading = platform_clock.read(transaction.connection)
    uptime = clock.uptime()
    step = _step_to_follow(mark, reading) if mark else 0
    now = reading.system if step else reading.now
    if step:
        log.warning("following a step of the clock", seconds=step // clock.SECOND)
        clock_steps.follow(transaction, step, now)
    note = {
        "singleton": True,
        "at": now,
        "machine": platform_clock.MACHINE,
        "uptime": uptime,
        "stepped_at": None if step or not mark else _stepped_at(mark, reading),
        "retention_at": steady_time.retention_time(mark.retention_at, mark.at, now) if mark else now,
    }
    transaction.execute(upsert(transaction.connection.dialect.name, clock_mark), note)


def _step_to_follow(mark: AnyRow, reading: ClockReading) -> Millis:
    """Returns by how much the stored times must now be corrected, which is mostly 0."""
    if reading.now < mark.at - steady_time.TOLERANCE:
        # The clock went back while no dispatcher ran. A step ahead then looks like a longer stop.
        return int(reading.now - mark.at)
    if mark.stepped_at is not None and steady_time.has_lasted(reading, mark.stepped_at):
        return reading.step
    return 0


def _stepped_at(mark: AnyRow, reading: ClockReading) -> Millis | None:
    """Returns since when the system clock has differed from the platform's time, or None if it does not."""
    if not reading.step:
        return None
    if mark.stepped_at is None:
        log.warning("the clock has stepped, and is not followed yet", seconds=reading.step // clock.SECOND)
        return reading.now
    return int(mark.stepped_at)


def stop_keeping(transaction: Transaction) -> None:
    """Disowns this machine's note of the time, unless a step is pending.

    After an orderly stop, the next start takes the system clock as it finds it.
    """
    if not platform_clock.read(transaction.connection).step:
        ours = clock_mark.c.machine == platform_clock.MACHINE
        transaction.execute(update(clock_mark).where(ours).values(machine=""))


def retention_time(connection: Connection, now: Millis) -> Millis:
    """Returns the time from which ages are counted. After a leap of the clock it lags, so that nothing goes early."""
    noted = connection.scalar(select(clock_mark.c.retention_at))
    return now if noted is None else min(now, noted + clock.HOUR)
