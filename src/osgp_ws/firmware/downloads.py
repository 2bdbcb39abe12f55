"""Serves the firmware port: the catalogue's files, and nothing else."""

import asyncio
from http import HTTPStatus
from urllib.parse import urlencode

from osgp_ws.firmware import ranges
from osgp_ws.firmware.catalogue import content, files
from osgp_ws.firmware.catalogue.entries import Firmware
from osgp_ws.logs import log
from osgp_ws.model import network
from osgp_ws.model.errors import Problem, StoreUnavailable
from osgp_ws.model.fleet.firmware import VERSIONS_HEADER
from osgp_ws.runtime.asgi import Exchange
from osgp_ws.settings import Settings
from osgp_ws.store.database.group_commit import Store

ROOT = "/firmware"

# A town fetches one file at a time, so most chunks are wanted again soon.
_KEPT_CHUNKS = 96
# A device must take this much within each OSGP_WS_HTTP_TIMEOUT.
PIECE_BYTES = 65_536


class Downloads:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store = Store(settings)
        # By SHA-256 and position, the least recently used first.
        self._recent_chunks: dict[tuple[str, int], asyncio.Task[bytes]] = {}

    def begin_stopping(self) -> None:
        """Does nothing: downloads get the time that a stop allows, and devices can resume cut ones."""

    async def close(self) -> None:
        self._store.close()

    async def answer(self, exchange: Exchange) -> None:
        """Answers one HTTP request. Only a GET or HEAD from a device network is served."""
        if not network.within(exchange.client, self._settings.device_networks or network.LOOPBACK):
            log.warning("download refused: outside OSGP_WS_DEVICE_NETWORKS", client=exchange.client)
            await exchange.respond(403, b"Firmware is open to OSGP_WS_DEVICE_NETWORKS.\n")
            return
        if exchange.scope["method"] not in ("GET", "HEAD"):
            await exchange.respond(405, b"Firmware can only be read.\n", headers=[(b"allow", b"GET, HEAD")])
            return
        path = exchange.scope["path"]
        try:
            file = await self._find_file(path)
        except StoreUnavailable as error:
            log.error("download refused", client=exchange.client, cause=str(error))
            await exchange.respond(503, b"The database is unavailable.\n")
            return
        # A record has no content if its upload was empty, or if it came from GXF without its file.
        if file and file.sha256:
            await self._serve(exchange, file)
        else:
            log.info("no such firmware", path=path[:300], client=exchange.client)
            await exchange.respond(404, b"Not found. Files are at /firmware/MANUFACTURER/MODEL/FILENAME.\n")

    async def _find_file(self, url_path: str) -> Firmware | None:
        if not url_path.startswith(f"{ROOT}/"):
            return None
        return await self._store.read(files.at_path, url_path.removeprefix(f"{ROOT}/"))

    async def _serve(self, exchange: Exchange, file: Firmware) -> None:
        """Sends the response for a file: all of it, the range that is asked for, or only headers."""
        method = exchange.scope["method"]
        tag = f'"{file.sha256}"'
        status, part = ranges.select(method, exchange.header, tag, file.size)
        headers = {
            "content-type": "application/octet-stream",
            "content-length": str(len(part)),
            "accept-ranges": "bytes",
            "etag": tag,
            VERSIONS_HEADER.lower(): urlencode(file.modules),
        }
        if status is HTTPStatus.NOT_MODIFIED:
            headers = {"etag": tag}
        elif status is HTTPStatus.PARTIAL_CONTENT:
            headers["content-range"] = f"bytes {part.start}-{part[-1]}/{file.size}"
        elif status is HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            headers["content-range"] = f"bytes */{file.size}"
        encoded = [(name.encode(), value.encode()) for name, value in headers.items()]
        await exchange.send({"type": "http.response.start", "status": status.value, "headers": encoded})
        try:
            if method == "GET":
                await self._send_bytes(exchange, file.sha256, part)
        except Problem as problem:
            # The body ends short of its Content-Length. That closes the connection, and so tells the device.
            log.warning("download broken off", file=file.filename, client=exchange.client, cause=str(problem))
        await exchange.send({"type": "http.response.body"})

    async def _send_bytes(self, exchange: Exchange, sha256: str, part: range) -> None:
        """Sends the file's bytes at these offsets, chunk by chunk and in pieces of PIECE_BYTES."""
        first_position = part.start // content.CHUNK_BYTES
        for position in range(first_position, content.chunk_count(part.stop)):
            chunk = memoryview(await self._read_chunk(sha256, position))
            chunk_offset = position * content.CHUNK_BYTES
            asked_bytes = chunk[max(part.start - chunk_offset, 0) : part.stop - chunk_offset]
            for start in range(0, len(asked_bytes), PIECE_BYTES):
                piece = bytes(asked_bytes[start : start + PIECE_BYTES])
                await exchange.send({"type": "http.response.body", "body": piece, "more_body": True})
                exchange.note_progress()
            # A device that keeps up never makes us wait, and would have the event loop to itself.
            await asyncio.sleep(0)

    async def _read_chunk(self, sha256: str, position: int) -> bytes:
        """Returns one chunk of a file, from the recent ones or else from the database.

        Each is a query of its own, so no transaction stays open. Downloads that need it at once share that
        query.
        """
        key = (sha256, position)
        reading = self._recent_chunks.pop(key, None)
        if reading is None or (reading.done() and reading.exception()):
            reading = asyncio.create_task(self._store.read(content.read, *key))
        self._recent_chunks[key] = reading
        if len(self._recent_chunks) > _KEPT_CHUNKS:
            least_recent = next(iter(self._recent_chunks))
            del self._recent_chunks[least_recent]
        return await asyncio.shield(reading)
