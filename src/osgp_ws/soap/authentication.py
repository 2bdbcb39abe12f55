"""Who gets in: the caller whose client certificate names the organisation in its header."""

import base64
import re
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from cryptography import x509
from cryptography.exceptions import InvalidSignature

from osgp_ws.asgi import Exchange
from osgp_ws.logs import log
from osgp_ws.model import network
from osgp_ws.settings import Settings
from osgp_ws.soap.spyne_compat import Fault
from osgp_ws.store import organisations
from osgp_ws.store.store import Store


class _Identity(NamedTuple):
    names: list[str | bytes]
    serial: str
    valid_from: datetime
    valid_until: datetime


class Authenticator:
    def __init__(self, settings: Settings, store: Store) -> None:
        self._settings = settings
        self._store = store
        ca_file = settings.tls_client_ca
        self._authorities = x509.load_pem_x509_certificates(ca_file.read_bytes()) if ca_file else []
        self._identity = lru_cache(maxsize=1024)(self._read_identity)

    async def admit(self, exchange: Exchange, organisation: str) -> None:
        if self._settings.insecure:
            _refuse_foreign_page(exchange)
        elif objection := await self._objection(exchange, organisation):
            log.warning(
                "certificate refused", organisation=organisation, client=exchange.client, cause=objection
            )
            raise Fault(
                "Server", f"Client certificate is untrusted or invalid for organisation [{organisation}]"
            )

    async def _objection(self, exchange: Exchange, organisation: str) -> str | None:
        handed_over = exchange.is_from_proxy and exchange.header(
            self._settings.proxy_certificate_header.lower()
        )
        if not (presented := handed_over or exchange.scope.get("peer_certificate")):
            return "no certificate came from our own TLS or from a trusted proxy"
        if (identity := self._identity(presented)) is None:
            return "the proxy's header holds no certificate of the client CA"
        if identity.names != [organisation]:
            return f"its CN is {identity.names}"
        # For each call, because a connection can outlast the certificate.
        if not identity.valid_from <= datetime.now(UTC) <= identity.valid_until:
            return "it has expired, or is not valid yet"
        if await self._store.look_up(organisations.are_revoked, identity.serial):
            return f"serial {identity.serial} is revoked"
        return None

    def _read_identity(self, presented: bytes | str) -> _Identity | None:
        """Bytes come from our own TLS, which has checked the issuer. Text is PEM or base64 from a proxy."""
        try:
            if isinstance(presented, bytes):
                certificate = x509.load_der_x509_certificate(presented)
            else:
                text = re.sub(r"-----[A-Z ]+-----|[\s:]", "", unquote(presented))
                certificate = x509.load_der_x509_certificate(base64.b64decode(text, validate=True))
                if self._authorities and not any(_issued(certificate, ca) for ca in self._authorities):
                    return None
            names = [
                name.value for name in certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
            ]
        except ValueError:
            return None
        serial = f"{certificate.serial_number:x}"
        return _Identity(names, serial, certificate.not_valid_before_utc, certificate.not_valid_after_utc)


def _issued(certificate: x509.Certificate, authority: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(authority)
    except (ValueError, TypeError, InvalidSignature):
        return False
    return True


def _refuse_foreign_page(exchange: Exchange) -> None:
    """Without certificates, any page in the operator's browser could post to us."""
    if not (origin := exchange.header("origin")):
        return
    # A name that an attacker has pointed at this machine would match the Host header too.
    is_ours = origin == exchange.base_url and (
        exchange.settings.public_url or network.is_loopback(urlsplit(origin).hostname or "")
    )
    if not is_ours:
        raise Fault("Client", f"Calls from a web page are refused (Origin: {origin[:100]})")
