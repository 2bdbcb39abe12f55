"""The limits on an HTTP request's body, and its decompression."""

import asyncio
import io
import zlib
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass

from osgp_ws.model.errors import Problem

_PIECE_BYTES = 65_536
_ANY_HEADER = zlib.MAX_WBITS | 32
_MAX_MEMBERS = 100

# Gets the start of a body that is over the usual limit, and returns the limit for that body.
AllowMore = Callable[[bytes], Awaitable[int]]


class UnreadableBody(Problem):
    pass


def too_large(limit: int, for_uploads: int = 0) -> UnreadableBody:
    other = f" ({for_uploads} with a firmware file)" if for_uploads else ""
    return UnreadableBody(
        f"The request body is too large: the limit is {limit} bytes{other}, also after decompression"
    )


@dataclass(slots=True)
class LargeBody:
    """Watches over a body that is, or is said to be, over the usual limit."""

    limit: int
    # By its Content-Length, or 0 without one.
    declared: int
    # None once it has been asked.
    allow_more: AllowMore | None
    note_progress: Callable[[], None]
    _received_when_noted: int = 0

    async def check(self, body: io.BytesIO, received: int) -> None:
        """Refuses the body if it is over its limit. `received` counts its bytes before decompression."""
        size = max(self.declared, received, body.tell())
        if self.allow_more:
            has_enough_to_judge = body.tell() >= _PIECE_BYTES or size > self.declared or received > self.limit
            if has_enough_to_judge:
                self.limit = await self.allow_more(body.getvalue()[:_PIECE_BYTES])
                self.allow_more = None
        if not self.allow_more:
            if size > self.limit:
                raise too_large(self.limit)
            if received - self._received_when_noted >= _PIECE_BYTES:
                self._received_when_noted = received
                self.note_progress()
        # Other requests get a turn between the pieces.
        await asyncio.sleep(0)


class Inflater:
    """In pieces, so that a small body cannot grow far past the limit before that is seen."""

    def __init__(self, coding: str) -> None:
        if coding not in ("gzip", "x-gzip", "deflate"):
            raise UnreadableBody(f"The Content-Encoding {coding[:40]} is not supported: use gzip or none")
        self._coding = coding
        self._members = 1
        self._member = zlib.decompressobj(_ANY_HEADER)

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Decompresses the next bytes, and yields at least one piece, if only an empty one."""
        while True:
            if self._member.eof and data:
                self._members = self._members + 1
                self._member = zlib.decompressobj(_ANY_HEADER)
            if self._members > _MAX_MEMBERS:
                self.finish()
            try:
                piece = self._member.decompress(data, _PIECE_BYTES)
            except zlib.error as error:
                raise UnreadableBody(f"The body is not valid {self._coding}: {error}") from None
            yield piece
            data = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
            if not data and len(piece) < _PIECE_BYTES:
                return

    def finish(self) -> None:
        if not self._member.eof:
            raise UnreadableBody(f"The body is not valid {self._coding}: it does not end as it should")
