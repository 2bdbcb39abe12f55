"""One HTTP connection: our departures from gunicorn's, some through its private parts."""

import asyncio
import re
from functools import cache
from typing import Any

from gunicorn.asgi.protocol import ASGIProtocol

from osgp_ws.firmware.downloads import PIECE_BYTES
from osgp_ws.server import delivery
from osgp_ws.server.tls import verified_issuers

# Half the promised pace, since a client acknowledges in lumps that may fall just outside the period.
_LEAST_BYTES_TAKEN = PIECE_BYTES // 2
_IRREGULAR_NAMES = {b"etag": b"ETag", b"www-authenticate": b"WWW-Authenticate"}


@cache
def _usual_spelling(name: bytes) -> bytes:
    """Capitalises a header's name.

    ASGI has header names in lower case, but small clients compare them letter by letter.
    """
    return _IRREGULAR_NAMES.get(name.lower()) or name.title()


class HttpConnection(ASGIProtocol):
    """Adds the client's certificate, half-closing, a limit on connections, and a deadline for requests."""

    worker: Any

    def connection_made(self, transport: Any) -> None:
        """Starts the connection's deadline. Over the limit, it turns away the oldest one that is waiting."""
        super().connection_made(transport)
        tls = transport.get_extra_info("ssl_object")
        self._certificate = tls.getpeercert(binary_form=True) if tls else None
        self._issuers = verified_issuers(tls) if self._certificate else ()
        self._half_closed: asyncio.Future[None] = self.worker.loop.create_future()
        self._quiet_since = self.worker.loop.time()
        self._acknowledged = 0
        self._timer = self.worker.loop.call_later(self.worker.app.settings.http_timeout, self._check_deadline)
        connections = self.worker.connections
        connections[self] = None
        if len(connections) > self.worker.max_connections:
            oldest_waiting = next(one for one in connections if not one.is_being_answered)
            del connections[oldest_waiting]
            oldest_waiting.turn_away(503, "Too many connections")

    def eof_received(self) -> bool:
        """Handles the end of the client's input.

        A client that has finished sending may still be waiting for its answers.
        """
        self._half_closed.set_result(None)
        return self.is_being_answered

    def connection_lost(self, exc: Exception | None) -> None:
        self.worker.connections.pop(self, None)
        self._timer.cancel()
        super().connection_lost(exc)

    @property
    def is_idle(self) -> bool:
        return self._current_request is None and not self.transport.get_write_buffer_size()

    @property
    def is_being_answered(self) -> bool:
        return self._body_receiver is not None and bool(self._body_receiver._complete)

    def turn_away(self, status: int, reason: str) -> None:
        # A client would take an answer on an idle connection for the answer to its next request.
        if self._current_request is not None or self.req_count <= 1:
            self._send_error_response(status, reason)
        self._close_transport()

    def _check_deadline(self) -> None:
        """Closes a connection that has been quiet too long, or whose client has stopped reading."""
        timeout = self.worker.app.settings.http_timeout
        now = self.worker.loop.time()
        is_stuck = self.transport.get_write_buffer_size() > 0
        if self.is_being_answered and not is_stuck:
            self._quiet_since = now
        left = self._quiet_since + timeout - now
        if left > 0.01:
            self._timer = self.worker.loop.call_later(left, self._check_deadline)
        elif is_stuck and self._is_still_taking():
            self._quiet_since = now
            self._timer = self.worker.loop.call_later(timeout, self._check_deadline)
        elif is_stuck:
            self.transport.abort()
        else:
            self.turn_away(408, f"The request did not arrive within {timeout:g} seconds")

    def _is_still_taking(self) -> bool:
        """Whether the client has taken any of our bytes since this was last asked.

        Our own buffer cannot tell: the kernel's may take several periods to empty.
        """
        before = self._acknowledged
        self._acknowledged = delivery.acknowledged_bytes(self.transport.get_extra_info("socket"))
        return self._acknowledged - before >= _LEAST_BYTES_TAKEN

    def _send_response_start(self, status: int, headers: Any, request: Any, close: bool = False) -> None:
        spelt = [(_usual_spelling(name), value) for name, value in headers]
        super()._send_response_start(status, spelt, request, close)

    def _note_progress(self) -> None:
        self._quiet_since = self.worker.loop.time()

    def _will_close(self, *args: Any) -> bool:
        return bool(self.worker.stopping.is_set() or super()._will_close(*args))

    def _arm_keepalive_timer(self) -> None:
        self._note_progress()
        if self._half_closed.done():
            self._close_transport()

    def _build_http_scope(self, request: Any, *args: Any) -> Any:
        # gunicorn would keep an HTTP/1.0 connection open without saying so.
        request.must_close |= request.version < (1, 1)
        scope = super()._build_http_scope(request, *args)
        # A request may name its target as a whole URL (RFC 9112, 3.2.2), which gunicorn takes for the path.
        if not scope["path"].startswith("/"):
            scope["path"] = re.sub("(?i)^https?://[^/]*/?", "/", scope["path"])
        scope["peer_certificate"] = self._certificate
        scope["peer_issuers"] = self._issuers
        scope["half_closed"] = self._half_closed
        scope["note_progress"] = self._note_progress
        return scope
