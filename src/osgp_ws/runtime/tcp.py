"""Connections that carry one message and at most one reply, as both device protocols' own calls do."""

import asyncio
import socket
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar, cast

from osgp_ws.logs import log

Message = TypeVar("Message")

# Takes the bytes so far, and whether they are all; gives the message once it is whole.
Parser = Callable[[bytearray, bool], Message | None]

MAX_CONNECTIONS = 1000


class Connection(asyncio.Protocol, Generic[Message]):
    def __init__(self, parse: Parser[Message]) -> None:
        self._parse = parse
        self._data = bytearray()
        self._received: asyncio.Future[Message | OSError | None] = asyncio.get_running_loop().create_future()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        if not self._received.done():
            self._data += data
            message = self._parse(self._data, False)
            if message is not None:
                self._received.set_result(message)

    def eof_received(self) -> bool:
        if not self._received.done():
            self._received.set_result(self._parse(self._data, True))
        # A peer that has finished writing may still be waiting for the reply.
        return True

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._received.done():
            self._received.set_result(exc if isinstance(exc, OSError) else None)

    async def receive(self) -> Message | None:
        """Waits for the message. It returns None if the peer closed before a whole message had come."""
        received = await self._received
        if isinstance(received, OSError):
            raise received
        return received


async def serve(
    listener: socket.socket,
    parse: Parser[Message],
    answer: Callable[[Message], Awaitable[bytes | None]],
    timeout: float,
    limit: int = MAX_CONNECTIONS,
) -> None:
    """Accepts connections until cancelled.

    At the limit, the oldest connection without a whole message makes way for a new one.
    """
    tasks: set[asyncio.Task[None]] = set()
    waiting: dict[Connection[Message], None] = {}

    async def attend(connection: Connection[Message]) -> None:
        try:
            async with asyncio.timeout(timeout):
                request = await connection.receive()
                waiting.pop(connection, None)
                reply = None if request is None else await answer(request)
                if reply and not connection.transport.is_closing():
                    connection.transport.write(reply)
        except OSError as error:
            # Mobile links break all the time, and the device calls again.
            log.info("a device's call broke off", cause=str(error) or "it took too long")
        except Exception:
            log.exception("a device's message could not be handled")
        finally:
            waiting.pop(connection, None)
            connection.transport.close()

    class Incoming(Connection[Message]):
        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            super().connection_made(transport)
            waiting[self] = None
            if len(tasks) >= limit:
                oldest = next(iter(waiting))
                del waiting[oldest]
                oldest.transport.abort()
            task = asyncio.create_task(attend(self))
            tasks.add(task)
            task.add_done_callback(tasks.discard)

    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: Incoming(parse), sock=listener, backlog=socket.SOMAXCONN)
    try:
        await loop.create_future()
    finally:
        server.close()
        for task in tasks:
            task.cancel()
