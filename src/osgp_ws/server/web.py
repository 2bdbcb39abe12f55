"""Everything on the HTTP port."""

from osgp_ws import protocols
from osgp_ws.asgi import Exchange, Receive, Scope, Send
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.settings import Settings
from osgp_ws.soap import contract
from osgp_ws.soap.backend import Backend
from osgp_ws.soap.held_polls import HeldPolls
from osgp_ws.soap.transport import SoapTransport
from osgp_ws.store import leases
from osgp_ws.store.intake import Intake
from osgp_ws.store.store import Store


class WebApplication:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store = Store(settings)
        self._held_polls = HeldPolls(self._store, settings.max_held_polls)
        intake = Intake(settings, protocols.translations(settings))
        # A node that only dispatches answers health checks and nothing else.
        self._serves_clients = settings.role != "dispatcher"
        self._soap = SoapTransport(Backend(settings, self._store, intake, self._held_polls))

    def begin_stopping(self) -> None:
        self._held_polls.close()

    def close(self) -> None:
        self._store.close()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await send({"type": "websocket.close"})
            return
        exchange, path = Exchange(self._settings, scope, receive, send), scope["path"]
        if self._serves_clients and f"{path}/".startswith(contract.ROOT):
            await self._soap(exchange)
        elif path == "/healthz":
            await exchange.respond(200, b"ok\n")
        elif path == "/readyz":
            problem = await self._why_not_ready()
            await exchange.respond(503 if problem else 200, f"{problem or 'ready'}\n".encode())
        else:
            await exchange.respond(404, f"Not found. The SOAP services are under {contract.ROOT}\n".encode())

    async def _why_not_ready(self) -> str | None:
        try:
            dispatchers = await self._store.read(leases.dispatchers)
        except StoreUnavailable:
            return "the database is unavailable"
        return None if any(dispatcher.is_alive for dispatcher in dispatchers) else "no dispatcher is running"
