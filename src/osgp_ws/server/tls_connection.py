"""TLS between a socket and HTTP. The event loop's own hides failed handshakes, and cannot be half-closed."""

import asyncio
import ssl
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, cast

from osgp_ws.logs import log
from osgp_ws.model import network

_LINES_A_MINUTE = 20
_RECORD_BYTES = 16_384


class RefusalLog:
    """Anyone can fail a handshake, so past a few lines a minute they are only counted."""

    def __init__(self) -> None:
        self._count = 0

    def add(self, client: str, cause: str, event: str = "TLS handshake failed") -> None:
        if not self._count:
            asyncio.get_running_loop().call_later(60, self._end_minute)
        self._count += 1
        if self._count <= _LINES_A_MINUTE:
            log.warning(event, client=client, cause=cause)

    def _end_minute(self) -> None:
        if self._count > _LINES_A_MINUTE:
            log.warning("more TLS handshakes failed in the last minute", count=self._count - _LINES_A_MINUTE)
        self._count = 0


def _reason(error: ssl.SSLError) -> str:
    return getattr(error, "verify_message", None) or str(error.reason or error).lower().replace("_", " ")


class TlsConnection(asyncio.Protocol):
    """The socket's protocol, and `inner`'s transport once the handshake is done."""

    def __init__(
        self, context: ssl.SSLContext, inner: asyncio.Protocol, timeout: float, refusals: RefusalLog
    ) -> None:
        self._inner = inner
        self._timeout = timeout
        self._refusals = refusals
        self._incoming = ssl.MemoryBIO()
        self._outgoing = ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self._has_begun = self._is_established = self._is_half_closed = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._socket = cast(asyncio.Transport, transport)
        # Nothing is buffered here, so flow control is the socket's.
        self.pause_reading = self._socket.pause_reading
        self.resume_reading = self._socket.resume_reading
        self.set_write_buffer_limits = self._socket.set_write_buffer_limits
        self.get_write_buffer_size = self._socket.get_write_buffer_size
        self.abort = self._socket.abort
        self._peer = network.unmapped((transport.get_extra_info("peername") or ["unknown"])[0])
        self._deadline = asyncio.get_running_loop().call_later(self._timeout, self._time_out)

    def data_received(self, data: bytes) -> None:
        if self._is_half_closed:
            return
        self._incoming.write(data)
        if self._is_established or self._shake_hands():
            self._read()

    def eof_received(self) -> bool:
        if self._is_established and not self._is_half_closed:
            self._is_half_closed = True
            if not self._inner.eof_received():
                self.close()
        return self._is_established

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        if self._is_established:
            self._inner.connection_lost(exc)
        else:
            self._refuse("the client hung up, perhaps because it does not trust our certificate")

    def pause_writing(self) -> None:
        if self._is_established:
            self._inner.pause_writing()

    def resume_writing(self) -> None:
        if self._is_established:
            self._inner.resume_writing()

    def _shake_hands(self) -> bool:
        """Takes the handshake as far as the bytes so far allow, and returns whether it is complete."""
        self._has_begun = True
        try:
            self._tls.do_handshake()
        except ssl.SSLWantReadError:
            self._flush()
        except ssl.SSLError as error:
            reason = _reason(error)
            self._refuse("plain HTTP on the HTTPS port" if reason == "http request" else reason)
            # The alert, which tells the client why.
            self._flush()
            self._socket.close()
        else:
            self._deadline.cancel()
            self._is_established = True
            self._inner.connection_made(cast(asyncio.Transport, self))
        return self._is_established

    def _time_out(self) -> None:
        self._refuse(f"it did not finish within {self._timeout:g} seconds")
        self._socket.abort()

    def _refuse(self, cause: str) -> None:
        # A load balancer's check that the port is open sends nothing, and is no failure.
        if self._has_begun:
            self._has_begun = False
            self._refusals.add(self._peer, cause)

    def _read(self) -> None:
        """Decrypts what has arrived, and passes it to the HTTP connection."""
        records = []
        has_ended = False
        try:
            while not has_ended and (self._incoming.pending or self._tls.pending()):
                records.append(self._tls.read(_RECORD_BYTES))
                has_ended = not records[-1]
        except ssl.SSLWantReadError:
            pass  # The rest of a record is still to come.
        except ssl.SSLError as error:
            self._refusals.add(self._peer, _reason(error), "TLS connection broken off")
            self._socket.abort()
            return
        self._flush()
        data = b"".join(records)
        if data and not self._socket.is_closing():
            self._inner.data_received(data)
        if has_ended:
            self.eof_received()

    def _flush(self) -> None:
        if self._outgoing.pending and not self._socket.is_closing():
            self._socket.write(self._outgoing.read())

    def write(self, data: bytes) -> None:
        if data and not self._socket.is_closing():
            self._tls.write(data)
            self._flush()

    def writelines(self, pieces: Iterable[bytes]) -> None:
        self.write(b"".join(pieces))

    def can_write_eof(self) -> bool:
        return False

    def close(self) -> None:
        try:
            # Sends close_notify, without waiting for the client's.
            with suppress(ssl.SSLWantReadError):
                self._tls.unwrap()
        except ssl.SSLError as error:
            log.debug("TLS connection not closed in order", client=self._peer, cause=_reason(error))
        self._flush()
        self._socket.close()

    def get_extra_info(self, name: str, default: Any = None) -> Any:
        return self._tls if name == "ssl_object" else self._socket.get_extra_info(name, default)
