"""Who gets in: the caller whose client certificate names the organisation in its header."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import lru_cache
from urllib.parse import urlsplit

from osgp_ws.logs import log
from osgp_ws.model import network
from osgp_ws.model.errors import Problem
from osgp_ws.runtime.asgi import Exchange
from osgp_ws.settings import Settings
from osgp_ws.soap.accounts import certificates
from osgp_ws.soap.wire.spyne_compat import Fault
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.group_commit import Store

# As nginx and Apache, HAProxy, and Google Cloud and Cloudflare say it.
_VERIFIED = ("SUCCESS", "0", "true")

# Gets the organisation that has called, and its chain.
NoteCertificate = Callable[[str, certificates.Chain], None]


class Authenticator:
    def __init__(self, settings: Settings, store: Store, note_certificate: NoteCertificate) -> None:
        self._settings = settings
        self._store = store
        self._note_certificate = note_certificate
        self._own = lru_cache(maxsize=1024)(certificates.own_identity)
        self._handed_over = lru_cache(maxsize=1024)(certificates.Trust(settings.tls_client_ca).identity)

    async def admit(self, exchange: Exchange, organisation: str) -> None:
        """Raises a fault unless the caller has shown that it is this organisation, or need not."""
        if self._settings.insecure:
            _refuse_foreign_page(exchange)
            return
        objection = await self._objection(exchange, organisation)
        if objection:
            log.warning(
                "certificate refused", organisation=organisation, client=exchange.client, cause=objection
            )
            raise Fault(
                "Server", f"Client certificate is untrusted or invalid for organisation [{organisation}]"
            )

    async def _objection(self, exchange: Exchange, organisation: str) -> str | None:
        """Says what is wrong with the caller's certificate, or returns None if it is this organisation's."""
        try:
            identity = self._identity(exchange)
        except Problem as problem:
            return str(problem)
        if identity.names != [organisation]:
            return f"its CN is {identity.names}"
        # For each call, because a connection can outlast the certificate.
        now = datetime.now(UTC)
        if not identity.valid_from <= now <= identity.valid_until:
            if now > identity.valid_until:
                # Its client still depends on it, so its warning must stand.
                self._note_certificate(organisation, identity.chain)
            return "it has expired, or is not valid yet"
        if await self._store.look_up(organisations.are_revoked, identity.serial):
            return f"serial {identity.serial} is revoked"
        self._note_certificate(organisation, identity.chain)
        return None

    def _identity(self, exchange: Exchange) -> certificates.Identity:
        """Reads the caller's certificate: from a trusted proxy's header, or else from our own TLS."""
        settings = self._settings
        header = exchange.header(settings.proxy_certificate_header.lower()) if exchange.is_from_proxy else ""
        if header:
            verdict = settings.proxy_verdict_header and exchange.header(settings.proxy_verdict_header.lower())
            chain = exchange.header(settings.proxy_chain_header.lower())
            return self._handed_over(header, chain, verdict in _VERIFIED)
        der = exchange.scope.get("peer_certificate")
        if der:
            return self._own(der, exchange.scope["peer_issuers"])
        raise Problem("no certificate came from our own TLS or from a trusted proxy")


def _refuse_foreign_page(exchange: Exchange) -> None:
    """Raises a fault for a call that another site's page makes.

    Without certificates, any page in the operator's browser could post to us.
    """
    origin = exchange.header("origin")
    if not origin:
        return
    # A name that an attacker has pointed at this machine would match the Host header too.
    is_ours = origin == exchange.base_url and (
        exchange.settings.public_url or network.is_loopback(urlsplit(origin).hostname or "")
    )
    if not is_ours:
        raise Fault("Client", f"Calls from a web page are refused (Origin: {origin[:100]})")
