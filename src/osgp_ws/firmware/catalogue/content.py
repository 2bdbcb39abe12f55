"""The bytes of the files, in chunks under their SHA-256.

Chunks are in use only once a record has that hash.
"""

from sqlalchemy import ColumnElement, Connection, exists, func, select

from osgp_ws.firmware.tables import firmware, firmware_chunk
from osgp_ws.model import clock
from osgp_ws.model.batches import batched
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.database.connections import Database, Transaction
from osgp_ws.store.database.upserts import insert_for

# Part of the stored format: a chunk's position times this is its offset.
CHUNK_BYTES = 262_144
# The most that one statement moves, when chunks are written, copied or deleted.
CHUNKS_AT_ONCE = 4

_LONGEST_UPLOAD = 60 * clock.MINUTE


def chunk_count(size: int) -> int:
    """Returns how many chunks this many bytes take up."""
    return (size + CHUNK_BYTES - 1) // CHUNK_BYTES


def write(database: Database, sha256: str, data: bytes) -> None:
    """Stores a file's bytes, in short transactions, so that other writers get turns in between."""
    for positions in batched(range(chunk_count(len(data))), CHUNKS_AT_ONCE):
        chunks = {
            position: data[position * CHUNK_BYTES : (position + 1) * CHUNK_BYTES] for position in positions
        }
        database.write(_store_chunks, sha256, chunks)


def _store_chunks(transaction: Transaction, sha256: str, chunks: dict[int, bytes]) -> None:
    """Stores these chunks of a file, which are given by position."""
    timestamp = {"stored_at": transaction.now}
    insert = insert_for(transaction.connection.dialect.name, firmware_chunk)
    # Chunks that an earlier upload left behind are the same bytes, but must no longer look abandoned.
    statement = insert.on_conflict_do_update(index_elements=["sha256", "position"], set_=timestamp)
    rows = [
        timestamp | {"sha256": sha256, "position": position, "content": data}
        for position, data in chunks.items()
    ]
    transaction.execute(statement, rows)


def is_whole(connection: Connection, sha256: str, size: int) -> bool:
    """Returns whether all chunks of a file of this size are stored."""
    stored_count = connection.scalar(select(func.count()).where(firmware_chunk.c.sha256 == sha256))
    return stored_count == chunk_count(size)


def check_whole(connection: Connection, sha256: str, size: int) -> None:
    """Raises a Problem unless all chunks of a file of this size are stored."""
    if not is_whole(connection, sha256, size):
        raise Problem("storing the file took over an hour, and its start has been cleaned up: try again")


def read(connection: Connection, sha256: str, position: int) -> bytes:
    """Returns one chunk of a file."""
    query = select(firmware_chunk.c.content).filter_by(sha256=sha256, position=position)
    chunk = connection.scalar(query)
    if chunk is None:
        raise NotFound("the file has been removed")
    return bytes(chunk)


def is_abandoned(now: clock.Millis) -> ColumnElement[bool]:
    """Returns the condition for a chunk of an upload that broke off, or of a file that was removed."""
    is_used = exists().where(firmware.c.sha256 == firmware_chunk.c.sha256)
    return (firmware_chunk.c.stored_at < now - _LONGEST_UPLOAD) & ~is_used
