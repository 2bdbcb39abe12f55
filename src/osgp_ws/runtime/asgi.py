"""One HTTP request, as the SOAP edge and the health checks need it: plain ASGI, without a framework's cost."""

import asyncio
import io
import re
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress

from starlette.types import ASGIApp, Receive, Scope, Send

from osgp_ws.model import network
from osgp_ws.model.network import Endpoint
from osgp_ws.runtime.bodies import AllowMore, Inflater, LargeBody, UnreadableBody, too_large
from osgp_ws.settings import Settings

TEXT = "text/plain; charset=utf-8"

_HOST = re.compile(r"(?P<name>[A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(?::(?P<port>[0-9]{1,5}))?")
_LINGER_SECONDS = 3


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
        """The caller's address.

        Behind a proxy, the address that the proxy itself added: the caller can forge the earlier ones.
        """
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

    async def body(self, allow_more: AllowMore | None = None, most: int = 0) -> bytes:
        """Reads the whole body, and decompresses it. Raises UnreadableBody as soon as it is too large.

        For a body that is over the usual limit, `allow_more` is asked for a higher one, which is `most` at most.
        """
        usual = self.settings.max_body_bytes
        length = self.header("content-length")
        declared = int(length[:20]) if length.isdecimal() else 0
        self._has_more = True
        if declared > max(usual, most):
            raise too_large(usual, most)
        coding = self.header("content-encoding").lower()
        inflater = None if coding in ("", "identity") else Inflater(coding)
        large = LargeBody(usual, declared, allow_more, self.note_progress)
        # Unlike a bytearray or a list, it gives its bytes without a copy.
        body = io.BytesIO()
        received = 0
        while self._has_more:
            data = await self._receive_data()
            received += len(data)
            pieces = inflater.feed(data) if inflater else (data,)
            for piece in pieces:
                body.write(piece)
                if max(declared, received, body.tell()) > usual:
                    await large.check(body, received)
        if inflater:
            inflater.finish()
        return body.getvalue()

    async def _receive_data(self) -> bytes:
        message = await self.receive()
        if message["type"] != "http.request":
            raise UnreadableBody("The request body did not arrive in full")
        self._has_more = message.get("more_body", False)
        data: bytes = message["body"]
        return data

    async def respond(
        self, status: int, body: bytes, content_type: str = TEXT, headers: Iterable[tuple[bytes, bytes]] = ()
    ) -> None:
        """Sends a whole response. If the request's body is still coming, it closes the connection afterwards."""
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
        if scope["type"] == "http":
            await answer(Exchange(settings, scope, receive, send))
        else:
            await send({"type": "websocket.close"})

    return application
