"""Everything on the HTTP port."""

from osgp_ws.console.application import Console
from osgp_ws.console.shared import page_view
from osgp_ws.examples.soapui import project as soapui_project
from osgp_ws.model import network
from osgp_ws.model.errors import NewerFormat, StoreLocked, StoreUnavailable
from osgp_ws.requests.accepting import new_intake
from osgp_ws.runtime.asgi import Exchange
from osgp_ws.server import metrics
from osgp_ws.server.certificate_notes import CertificateNotes
from osgp_ws.server.tls import LoadedCertificates
from osgp_ws.settings import Settings
from osgp_ws.soap.backend import Backend
from osgp_ws.soap.held_polls import HeldPolls
from osgp_ws.soap.transport import XML, SoapTransport
from osgp_ws.soap.wire import contract
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.queue import leases


class WebApplication:
    def __init__(self, settings: Settings, certificates: LoadedCertificates) -> None:
        self._settings = settings
        self._store = Store(settings)
        self._held_polls = HeldPolls(self._store, settings.max_held_polls)
        intake = new_intake(settings)
        self._calls = metrics.CallCounter(self._store)
        self._certificates = CertificateNotes(self._store, certificates)
        # A node that only dispatches answers health checks and metrics, and nothing else.
        self._serves_clients = settings.role != "dispatcher"
        self._soap = SoapTransport(
            Backend(settings, self._store, intake, self._held_polls),
            self._calls.count,
            self._certificates.see,
        )
        self._console = Console(page_view.Backend(settings, self._store, intake))

    def begin_stopping(self) -> None:
        self._held_polls.close()

    async def close(self) -> None:
        await self._calls.flush()
        await self._certificates.close()
        self._store.close()

    async def answer(self, exchange: Exchange) -> None:
        """Routes a request by its path: to SOAP, the console, the SoapUI project, metrics or a health check."""
        path = exchange.scope["path"]
        application = contract.application_at(path)
        if self._serves_clients and application:
            await self._soap(exchange, application)
        elif self._serves_clients and f"{path}/".startswith("/console/"):
            await self._console(exchange.scope, exchange.receive, exchange.send)
        elif self._serves_clients and path == "/":
            await exchange.respond(303, b"", headers=[(b"location", b"console/")])
        elif self._serves_clients and path == soapui_project.PATH:
            project = soapui_project.for_address(exchange.base_url)
            await exchange.respond(200, project.encode(), XML, [(b"cache-control", b"no-cache")])
        elif path == "/metrics":
            await self._metrics(exchange)
        elif path == "/healthz":
            await exchange.respond(200, b"ok\n")
        elif path == "/readyz":
            problem = await self._why_not_ready()
            await exchange.respond(503 if problem else 200, f"{problem or 'ready'}\n".encode())
        else:
            await exchange.respond(
                404, f"Not found. The SOAP services are under {', '.join(contract.ROOTS)}\n".encode()
            )

    async def _metrics(self, exchange: Exchange) -> None:
        """Serves /metrics to the addresses that may read it."""
        # Through a proxy that we do not know, everyone would seem to be on loopback.
        is_hidden = bool(exchange.header("x-forwarded-for")) and not exchange.is_from_proxy
        if is_hidden or not network.within(
            exchange.client, (*network.LOOPBACK, *self._settings.metrics_networks)
        ):
            await exchange.respond(403, b"Metrics are open to loopback and OSGP_WS_METRICS_NETWORKS.\n")
            return
        try:
            await self._calls.flush()
            await exchange.respond(200, await self._store.read(metrics.render), metrics.CONTENT_TYPE)
        except StoreUnavailable:
            await exchange.respond(503, b"the database is unavailable\n")

    async def _why_not_ready(self) -> str | None:
        try:
            await self._store.check_writes()
            return None if await self._store.read(leases.any_alive) else "no dispatcher is running"
        except (NewerFormat, StoreLocked) as problem:
            return str(problem)
        except StoreUnavailable:
            # The log has the cause, which may name hosts and roles.
            return "the database is unavailable"
