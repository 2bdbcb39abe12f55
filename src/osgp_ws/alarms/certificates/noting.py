"""Stores which certificates a web worker has loaded, and which it has seen on calls."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any, Self

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from sqlalchemy import ColumnElement, case, delete, select

from osgp_ws.alarms import wording
from osgp_ws.alarms.certificates.model import PLATFORM
from osgp_ws.alarms.model import CertificateRole
from osgp_ws.alarms.tables import certificate_use, watched_certificate
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.database.upserts import insert_for
from osgp_ws.store.tables.accounts import organisation

_LONGEST_NAME = 200


@dataclass(frozen=True, slots=True, order=True)
class Description:
    """What is stored of a certificate."""

    organisation: str
    role: CertificateRole
    fingerprint: str
    serial: str
    subject: str
    issuer: str
    expires_at: Millis

    @classmethod
    def of(cls, certificate: x509.Certificate, role: CertificateRole, holder: str = PLATFORM) -> Self:
        return cls(
            organisation=holder,
            role=role,
            fingerprint=certificate.fingerprint(hashes.SHA256()).hex(),
            serial=f"{certificate.serial_number:x}",
            subject=_as_text(certificate.subject),
            issuer=_as_text(certificate.issuer),
            expires_at=clock.to_millis(certificate.not_valid_after_utc),
        )


@dataclass(frozen=True, slots=True, order=True)
class Sighting:
    certificate: Description
    # The worker that has it loaded, or the fingerprint of the client certificate that it came with.
    used_by: str
    # By this machine's uptime, since only a transaction knows the platform's time.
    first_uptime: Millis
    last_uptime: Millis


def _as_text(name: x509.Name) -> str:
    return wording.one_line(name.rfc4514_string())[:_LONGEST_NAME]


def note(transaction: Transaction, sightings: Collection[Sighting]) -> None:
    """Stores the sightings, except those that name an organisation that does not exist."""
    named = is_among(organisation.c.identification, {one.certificate.organisation for one in sightings})
    known = {PLATFORM, *transaction.connection.scalars(select(organisation.c.identification).where(named))}
    # In order, so that two workers do not deadlock.
    wanted = sorted(one for one in sightings if one.certificate.organisation in known)
    if not wanted:
        return
    booted_at = transaction.now - clock.uptime()
    ids = _ids(transaction, {one.certificate for one in wanted})
    adding = insert_for(transaction.connection.dialect.name, certificate_use)
    stored = certificate_use.c
    given = adding.excluded
    merged = {
        "first_seen_at": _least(stored.first_seen_at, given.first_seen_at),
        "last_seen_at": _greatest(stored.last_seen_at, given.last_seen_at),
        "longest_pause": _greatest(stored.longest_pause, given.first_seen_at - stored.last_seen_at),
    }
    rows = [
        {
            "certificate_id": ids[_key(one.certificate)],
            "used_by": one.used_by,
            "first_seen_at": booted_at + one.first_uptime,
            "last_seen_at": booted_at + one.last_uptime,
            "longest_pause": 0,
        }
        for one in wanted
    ]
    merging = adding.on_conflict_do_update(index_elements=certificate_use.primary_key, set_=merged)
    transaction.execute(merging, rows)


def withdraw(transaction: Transaction, worker: str) -> None:
    """Records that a worker has stopped, and so no longer serves what it had loaded."""
    transaction.execute(delete(certificate_use).where(certificate_use.c.used_by == worker))


def _key(certificate: Any) -> tuple[str, str, str]:
    return certificate.organisation, certificate.role, certificate.fingerprint


def _ids(transaction: Transaction, certificates: set[Description]) -> dict[tuple[str, str, str], int]:
    """Returns the ids of these certificates' rows, and adds the rows that are missing."""
    columns = watched_certificate.c
    query = select(*columns["id", "organisation", "role", "fingerprint"]).where(
        is_among(columns.organisation, {one.organisation for one in certificates}),
        is_among(columns.fingerprint, {one.fingerprint for one in certificates}),
    )
    ids = {_key(row): row.id for row in transaction.execute(query)}
    missing = [asdict(one) for one in sorted(certificates) if _key(one) not in ids]
    if not missing:
        return ids
    transaction.execute(
        insert_for(transaction.connection.dialect.name, watched_certificate).on_conflict_do_nothing(), missing
    )
    return {_key(row): row.id for row in transaction.execute(query)}


def _least(one: ColumnElement[int], other: ColumnElement[int]) -> ColumnElement[int]:
    return case((one < other, one), else_=other)


def _greatest(one: ColumnElement[int], other: ColumnElement[int]) -> ColumnElement[int]:
    return case((one > other, one), else_=other)
