"""Lists the watched certificates, dismisses one, and forgets those that are long out of use."""

from collections import defaultdict

from sqlalchemy import Connection, delete, exists, select, update

from osgp_ws.alarms.certificates import states
from osgp_ws.alarms.certificates.model import PLATFORM, State, WatchedCertificate
from osgp_ws.alarms.model import CertificateRole
from osgp_ws.alarms.tables import certificate_use, watched_certificate
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import AnyRow, Transaction, read_clock
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.tables.accounts import certificate, organisation

_USES = (
    select(
        watched_certificate,
        *certificate_use.c["used_by", "first_seen_at", "last_seen_at", "longest_pause"],
        certificate.c.revoked_at,
        organisation.c.enabled,
    )
    .outerjoin_from(watched_certificate, certificate_use)
    .outerjoin(certificate, certificate.c.serial == watched_certificate.c.serial)
    .outerjoin(organisation, organisation.c.identification == watched_certificate.c.organisation)
    .order_by(certificate_use.c.last_seen_at)
)


def every(connection: Connection, scope: Scope) -> list[WatchedCertificate]:
    """Lists the scope's certificates in every state, the first to expire first."""
    query = _USES
    if scope.is_confined:
        query = query.where(watched_certificate.c.organisation.in_(scope.names))
    by_holder = defaultdict(list)
    for use in connection.execute(query).all():
        by_holder[use.organisation].append(use)
    now = read_clock(connection)
    found = []
    for holder, uses in by_holder.items():
        state_of = states.of_platform(uses, now) if holder == PLATFORM else states.of_organisation(uses)
        latest_uses = {use.id: use for use in uses}
        found += [_from_row(use, state_of[use.id]) for use in latest_uses.values()]
    return sorted(found, key=lambda one: (one.expires_at, one.id))


def in_use(connection: Connection, scope: Scope) -> list[WatchedCertificate]:
    return [one for one in every(connection, scope) if one.state is State.IN_USE]


def expiring(connection: Connection, scope: Scope) -> list[WatchedCertificate]:
    """Lists the scope's certificates that are in use, and have expired or soon will."""
    now = read_clock(connection)
    return [one for one in every(connection, scope) if one.needs_warning(now)]


def _from_row(use: AnyRow, state: State) -> WatchedCertificate:
    return WatchedCertificate(
        id=use.id,
        role=CertificateRole(use.role),
        organisation=use.organisation or None,
        subject=use.subject,
        issuer=use.issuer,
        serial=use.serial,
        fingerprint=use.fingerprint,
        expires_at=use.expires_at,
        state=state,
        last_seen_at=use.last_seen_at,
        reminded_at=use.reminded_at,
    )


def dismiss(transaction: Transaction, actor: Actor, number: int) -> WatchedCertificate:
    """Ends the warnings of a client's certificate, until it is seen again. Returns that certificate."""
    found = next((one for one in every(transaction.connection, actor.scope) if one.id == number), None)
    if found is None:
        raise NotFound(f"there is no watched certificate {number}: see `osgp-ws cert watched`")
    if found.organisation is None:
        raise Problem(
            f"certificate {number} is not a client's: it is watched for as long as a server has it loaded,"
            " so take it out of its file and reload"
        )
    this = update(watched_certificate).where(watched_certificate.c.id == number)
    transaction.execute(this.values(dismissed_at=transaction.now))
    subject = f"certificate {found.serial}"
    activity.record(transaction, actor, "dismissed", subject, organisations=[found.organisation])
    return found


def purge(transaction: Transaction, before: Millis, limit: int) -> int:
    """Deletes up to `limit` certificates that are out of use, and expired and were last seen before this time.

    Returns how many. The uses of workers that died before then go too.
    """
    columns = watched_certificate.c
    is_old_use = certificate_use.c.last_seen_at < before
    of_platform = select(columns.id).where(columns.organisation == PLATFORM)
    transaction.execute(
        delete(certificate_use).where(certificate_use.c.certificate_id.in_(of_platform), is_old_use)
    )
    is_old = (columns.expires_at < before) & ~exists().where(
        certificate_use.c.certificate_id == columns.id, ~is_old_use
    )
    # The oldest first: without its successor, a certificate would count as in use again.
    query = select(*columns["id", "organisation", "fingerprint"]).where(is_old).order_by(columns.expires_at)
    old = transaction.execute(query).all()
    if not old:
        return 0
    holders = Scope.of(*(row.organisation for row in old))
    kept = {one.id for one in in_use(transaction.connection, holders)}
    forgotten = [row for row in old if row.id not in kept][:limit]
    if forgotten:
        came_with_them = is_among(certificate_use.c.used_by, [row.fingerprint for row in forgotten])
        transaction.execute(delete(certificate_use).where(came_with_them))
        transaction.execute(
            delete(watched_certificate).where(is_among(columns.id, [row.id for row in forgotten]))
        )
    return len(forgotten)
