"""Notes in memory which certificates a web worker has loaded and seen, and stores that every few seconds."""

import asyncio
import secrets
from collections.abc import Iterator
from dataclasses import dataclass

from cryptography import x509

from osgp_ws.alarms.certificates import noting
from osgp_ws.alarms.certificates.noting import Description, Sighting
from osgp_ws.alarms.model import CertificateRole
from osgp_ws.logs import failures_logged, log
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.server.tls import LoadedCertificates
from osgp_ws.soap.accounts.certificates import Chain
from osgp_ws.store.database.group_commit import Store

_STORE_EVERY_SECONDS = 5
_LAST_WRITE_SECONDS = 2


@dataclass(slots=True)
class _Period:
    first_uptime: Millis
    last_uptime: Millis


class CertificateNotes:
    def __init__(self, store: Store, loaded: LoadedCertificates) -> None:
        self._store = store
        self._worker = f"worker {secrets.token_hex(8)}"
        self._loaded = _describe_loaded(loaded)
        self._authorities = {one.fingerprint for one in self._loaded if one.role is CertificateRole.CA}
        self._seen: dict[tuple[str, Chain], _Period] = {}
        self._storing = asyncio.create_task(
            keep_polling("noting certificates", self._store_notes, every=_STORE_EVERY_SECONDS)
        )

    def see(self, organisation: str, chain: Chain) -> None:
        """Notes that an organisation has called with this chain. It does no I/O, and reads no certificate."""
        now = clock.uptime()
        self._seen.setdefault((organisation, chain), _Period(now, now)).last_uptime = now

    async def close(self) -> None:
        """Stores the last notes, and that this worker serves nothing any more."""
        self._storing.cancel()
        await asyncio.wait([self._storing])
        with failures_logged("noting certificates"):
            try:
                async with asyncio.timeout(_LAST_WRITE_SECONDS):
                    await self._store_seen()
                    if self._loaded:
                        await self._store.write(noting.withdraw, self._worker)
            except TimeoutError:
                log.warning("the last notes of certificates are lost", cause="the database did not answer")

    async def _store_notes(self) -> None:
        now = clock.uptime()
        if self._loaded:
            await self._store.write(
                noting.note, [Sighting(one, self._worker, now, now) for one in self._loaded]
            )
        await self._store_seen()

    async def _store_seen(self) -> None:
        seen = self._seen
        self._seen = {}
        sightings: list[Sighting] = []
        for (organisation, chain), period in seen.items():
            with failures_logged("reading a client's certificate"):
                sightings.extend(self._sightings(organisation, chain, period))
        try:
            if sightings:
                await self._store.write(noting.note, sightings)
        except (StoreUnavailable, asyncio.CancelledError):
            # For the next write.
            for key, period in seen.items():
                self._seen.setdefault(key, period).first_uptime = period.first_uptime
            raise

    def _sightings(self, organisation: str, chain: Chain, period: _Period) -> Iterator[Sighting]:
        client = Description.of(
            x509.load_der_x509_certificate(chain[0]), CertificateRole.CLIENT, organisation
        )
        yield Sighting(client, client.fingerprint, period.first_uptime, period.last_uptime)
        for der in chain[1:]:
            issuer = Description.of(
                x509.load_der_x509_certificate(der), CertificateRole.CLIENT_CHAIN, organisation
            )
            if issuer.fingerprint not in self._authorities:
                yield Sighting(issuer, client.fingerprint, period.first_uptime, period.last_uptime)


def _describe_loaded(loaded: LoadedCertificates) -> set[Description]:
    by_role = {
        CertificateRole.SERVER: loaded.served[:1],
        CertificateRole.SERVER_CHAIN: loaded.served[1:],
        CertificateRole.CA: loaded.trusted,
    }
    described = set()
    for role, certificates in by_role.items():
        for certificate in certificates:
            with failures_logged("reading a loaded certificate"):
                described.add(Description.of(certificate, role))
    return described
