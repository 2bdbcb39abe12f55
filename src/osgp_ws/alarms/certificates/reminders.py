"""Tells the subscriptions and the log of certificates that are about to expire."""

from sqlalchemy import Connection, update

from osgp_ws.alarms import grouping
from osgp_ws.alarms.certificates import watched
from osgp_ws.alarms.certificates.model import WatchedCertificate
from osgp_ws.alarms.model import ReminderKind
from osgp_ws.alarms.subscriptions import drop_expired
from osgp_ws.alarms.tables import watched_certificate
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.clock import Millis
from osgp_ws.runtime.polling import keep_polling
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.group_commit import Store

_LOOK_EVERY_SECONDS = 5
_LISTED = 200


async def remind_of_certificates(store: Store, settings: Settings) -> None:
    async def remind_of_some() -> None:
        due = await store.read(find_due)
        if not due:
            return
        for certificate in await store.write(remind, due, settings.net_management_organisation):
            _log(certificate)

    await keep_polling("watching certificates", remind_of_some, every=_LOOK_EVERY_SECONDS)


def find_due(connection: Connection) -> list[WatchedCertificate]:
    now = read_clock(connection)
    return [one for one in watched.every(connection, WHOLE_PLATFORM) if one.needs_reminder(now)]


def remind(
    transaction: Transaction, due: list[WatchedCertificate], net_management: str
) -> list[WatchedCertificate]:
    """Gives each subscription that they concern one message. Returns those that no other node has told first."""
    audience = grouping.lock_audience(transaction)
    claimed = [one for one in due if _claim(transaction, one)]
    for row in audience:
        if row.kinds and ReminderKind.CERTIFICATE_EXPIRING not in row.kinds:
            continue
        its_concern = [one for one in claimed if row.identification in (one.organisation, net_management)]
        if its_concern:
            _tell(transaction, row, its_concern)
    return claimed


def _claim(transaction: Transaction, certificate: WatchedCertificate) -> bool:
    """Marks a certificate as told, and returns whether it was still as it had been read."""
    unchanged = update(watched_certificate).where(
        watched_certificate.c.id == certificate.id,
        watched_certificate.c.reminded_at.is_not_distinct_from(certificate.reminded_at),
    )
    return transaction.execute(unchanged.values(reminded_at=transaction.now)).rowcount > 0


def _tell(transaction: Transaction, row: AnyRow, certificates: list[WatchedCertificate]) -> None:
    if row.stopped_at:
        drop_expired(transaction, row.id)
    # It is a message of no alarms too, so that a receiver that knows only those accepts it.
    news = grouping.news_of(row.identification, [], transaction.now) | {
        "certificate_count": len(certificates),
        "certificates": [_told(one, transaction.now) for one in certificates[:_LISTED]],
    }
    grouping.add_message(transaction, row.id, news)


def _told(certificate: WatchedCertificate, now: Millis) -> dict[str, object]:
    return {
        "id": certificate.id,
        "role": certificate.role,
        "organisation": certificate.organisation,
        "subject": certificate.subject,
        "issuer": certificate.issuer,
        "serial": certificate.serial,
        "fingerprint": certificate.fingerprint,
        "expires_at": clock.iso(certificate.expires_at),
        "expired": certificate.expires_at <= now,
    }


def _log(certificate: WatchedCertificate) -> None:
    details = _told(certificate, clock.now())
    details["role"] = str(certificate.role)
    if details.pop("expired"):
        log.error("certificate has expired", **details)
    else:
        log.warning("certificate expires soon", **details)
