"""One HTTP request, as the SOAP edge and the health checks need it: plain ASGI, without a framework's cost."""

import asyncio
import io
import re
import zlib
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import suppress

from starlette.types import ASGIApp, Receive, Scope, Send

from osgp_ws.model import network
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Endpoint
from osgp_ws.settings import Settings

TEXT = "text/plain; charset=utf-8"

_HOST = re.compile(r"(?P<name>[A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(?::(?P<port>[0-9]{1,5}))?")
_LINGER_SECONDS = 3
_PIECE_BYTES = 65_536
_ANY_HEADER = zlib.MAX_WBITS | 32
_MAX_MEMBERS = 100


class UnreadableBody(Problem):
    pass


class Exchange:
    def __init__(self, settings: Settings, scope: Scope, receive: Receive, send: Send) -> None:
        self.settings = settings
        self.scope = scope
        self.receive = receive
        self.send = send
        self._headers: dict[bytes, bytes] = {}
        for name, value in scope["headers"]:
            self._headers[name] = self._headers[name] + b"," + value if name in self._headers else value
        self._has_more = False

    def header(self, name: str) -> str:
        return self._headers.get(name.encode(), b"").decode("latin-1").strip()

    @property
    def is_from_proxy(self) -> bool:
        proxies = self.settings.trusted_proxies
        return bool(proxies) and network.within(self.scope["client"][0], proxies)

    def forwarded(self, name: str) -> str:
        return self.header(f"x-forwarded-{name}").partition(",")[0].strip() if self.is_from_proxy else ""

    @property
    def client(self) -> str:
        """Behind a proxy, the address that the proxy itself added: the caller can forge the earlier ones."""
        added = self.header("x-forwarded-for").rpartition(",")[2].strip() if self.is_from_proxy else ""
        return network.unmapped(network.without_port(added) or self.scope["client"][0])

    @property
    def base_url(self) -> str:
        """Where this caller reaches us. Worked out for each request, so that no caller's word outlasts it."""
        if self.settings.public_url:
            return self.settings.public_url
        scheme = self.forwarded("proto").lower()
        scheme = scheme if scheme in ("http", "https") else self.scope["scheme"]
        host = _HOST.fullmatch(self.forwarded("host") or self.header("host"))
        if host is None:
            address, our_port = self.scope["server"]
            return f"{scheme}://{Endpoint(network.unmapped(address), our_port)}"
        port = self.forwarded("port") if re.fullmatch("[0-9]{1,5}", self.forwarded("port")) else host["port"]
        is_default = port in (None, "443" if scheme == "https" else "80")
        return f"{scheme}://{host['name']}" if is_default else f"{scheme}://{host['name']}:{port}"

    def note_progress(self) -> None:
        """Starts the connection's deadline anew, for a transfer that may take longer as long as it moves."""
        self.scope["note_progress"]()

    async def body(self, allow: Callable[[bytes], Awaitable[int]] | None = None, most: int = 0) -> bytes:
        """`allow` gets the start of a body that is over the usual limit, and gives its limit: up to `most`."""
        limit = usual = self.settings.max_body_bytes
        length = self.header("content-length")
        declared = int(length[:20]) if length.isdecimal() else 0
        self._has_more = True
        if declared > max(limit, most):
            raise too_large(limit, most)
        coding = self.header("content-encoding").lower()
        inflater = None if coding in ("", "identity") else _Inflater(coding)
        # Unlike a bytearray or a list, it gives its bytes without a copy.
        body = io.BytesIO()
        received = 0
        noted = 0
        while self._has_more:
            message = await self.receive()
            if message["type"] != "http.request":
                raise UnreadableBody("The request body did not arrive in full")
            self._has_more = message.get("more_body", False)
            received += len(message["body"])
            for piece in inflater.feed(message["body"]) if inflater else (message["body"],):
                body.write(piece)
                size = max(declared, received, body.tell())
                if size <= usual:
                    continue
                if allow and (body.tell() >= _PIECE_BYTES or size > declared or received > usual):
                    limit = await allow(body.getvalue()[:_PIECE_BYTES])
                    allow = None
                if size > limit and not allow:
                    raise too_large(limit)
                if not allow and received - noted >= _PIECE_BYTES:
                    noted = received
                    self.note_progress()
                await asyncio.sleep(0)
        if inflater:
            inflater.finish()
        return body.getvalue()

    async def respond(
        self, status: int, body: bytes, content_type: str = TEXT, headers: Iterable[tuple[bytes, bytes]] = ()
    ) -> None:
        every = [(b"content-type", content_type.encode()), (b"content-length", b"%d" % len(body)), *headers]
        if self._has_more:
            every.append((b"connection", b"close"))
        await self.send({"type": "http.response.start", "status": status, "headers": every})
        is_head = self.scope["method"] == "HEAD"
        await self.send({"type": "http.response.body", "body": b"" if is_head else body})
        if self._has_more:
            # Closing on a client that is still sending would reset the connection, and hide our answer.
            with suppress(TimeoutError):
                async with asyncio.timeout(_LINGER_SECONDS):
                    while (await self.receive()).get("more_body"):
                        pass


def http_only(settings: Settings, answer: Callable[[Exchange], Awaitable[None]]) -> ASGIApp:
    async def application(scope: Scope, receive: Receive, send: Send) -> None:
        await (
            answer(Exchange(settings, scope, receive, send))
            if scope["type"] == "http"
            else send({"type": "websocket.close"})
        )

    return application


def too_large(limit: int, for_uploads: int = 0) -> UnreadableBody:
    other = f" ({for_uploads} with a firmware file)" if for_uploads else ""
    return UnreadableBody(
        f"The request body is too large: the limit is {limit} bytes{other}, also after decompression"
    )


class _Inflater:
    """In pieces, so that a small body cannot grow far past the limit before that is seen."""

    def __init__(self, coding: str) -> None:
        if coding not in ("gzip", "x-gzip", "deflate"):
            raise UnreadableBody(f"The Content-Encoding {coding[:40]} is not supported: use gzip or none")
        self._coding = coding
        self._members = 1
        self._member = zlib.decompressobj(_ANY_HEADER)

    def feed(self, data: bytes) -> Iterator[bytes]:
        """At least one piece, if only an empty one."""
        while True:
            if self._member.eof and data:
                self._members = self._members + 1
                self._member = zlib.decompressobj(_ANY_HEADER)
            if self._members > _MAX_MEMBERS:
                self.finish()
            try:
                yield (piece := self._member.decompress(data, _PIECE_BYTES))
            except zlib.error as error:
                raise UnreadableBody(f"The body is not valid {self._coding}: {error}") from None
            data = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
            if not data and len(piece) < _PIECE_BYTES:
                return

    def finish(self) -> None:
        if not self._member.eof:
            raise UnreadableBody(f"The body is not valid {self._coding}: it does not end as it should")
