"""The bytes of the files, in chunks under their SHA-256. They count only once a record has that hash."""

from sqlalchemy import ColumnElement, Connection, exists, func, select
from sqlalchemy.dialects import postgresql, sqlite

from osgp_ws.firmware.tables import firmware, firmware_chunk
from osgp_ws.model import clock
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.database.connections import Database, Transaction, is_sqlite

# Part of the stored format: a chunk's position times this is its offset.
CHUNK_BYTES = 262_144
# The most that one statement moves, when chunks are written, copied or deleted.
CHUNKS_AT_ONCE = 4

_LONGEST_UPLOAD = 60 * clock.MINUTE


def _positions(size: int) -> range:
    return range(-(-size // CHUNK_BYTES))


def write(database: Database, sha256: str, data: bytes) -> None:
    """In short transactions, so that other writers get turns in between."""
    positions = _positions(len(data))
    for first in positions[::CHUNKS_AT_ONCE]:
        some = positions[first : first + CHUNKS_AT_ONCE]
        database.write(_put, sha256, {one: data[one * CHUNK_BYTES : (one + 1) * CHUNK_BYTES] for one in some})


def _put(transaction: Transaction, sha256: str, chunks: dict[int, bytes]) -> None:
    fresh = {"stored_at": transaction.now}
    insert = sqlite.insert if is_sqlite(transaction.connection) else postgresql.insert
    # Chunks that an earlier upload left behind are the same bytes, but must no longer look abandoned.
    statement = insert(firmware_chunk).on_conflict_do_update(
        index_elements=["sha256", "position"], set_=fresh
    )
    rows = [fresh | {"sha256": sha256, "position": one, "content": data} for one, data in chunks.items()]
    transaction.execute(statement, rows)


def is_whole(connection: Connection, sha256: str, size: int) -> bool:
    chunks = connection.scalar(select(func.count()).where(firmware_chunk.c.sha256 == sha256))
    return chunks == len(_positions(size))


def check_whole(connection: Connection, sha256: str, size: int) -> None:
    if not is_whole(connection, sha256, size):
        raise Problem("storing the file took over an hour, and its start has been cleaned up: try again")


def read(connection: Connection, sha256: str, position: int) -> bytes:
    query = select(firmware_chunk.c.content).filter_by(sha256=sha256, position=position)
    found = connection.scalar(query)
    if found is None:
        raise NotFound("the file has been removed")
    return bytes(found)


def is_abandoned(now: clock.Millis) -> ColumnElement[bool]:
    """Of an upload that broke off, or of a file that was removed."""
    is_used = exists().where(firmware.c.sha256 == firmware_chunk.c.sha256)
    return (firmware_chunk.c.stored_at < now - _LONGEST_UPLOAD) & ~is_used
