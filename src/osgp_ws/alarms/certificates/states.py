"""Decides which certificates are in use, from the stored rows of their uses."""

from collections import defaultdict
from collections.abc import Iterable

from osgp_ws.alarms.certificates import succession
from osgp_ws.alarms.certificates.model import State
from osgp_ws.alarms.model import CertificateRole
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.store.database.connections import AnyRow

# A worker says every few seconds what it has loaded. One that has not for this long has died.
WORKER_SILENCE = 30 * clock.SECOND


def of_platform(uses: Iterable[AnyRow], now: Millis) -> dict[int, State]:
    """Returns the state of the server's certificates and the CA's, by id."""
    states: dict[int, State] = {}
    for use in uses:
        states.setdefault(use.id, State.UNUSED)
        if use.last_seen_at is not None and now - use.last_seen_at <= WORKER_SILENCE:
            states[use.id] = State.IN_USE
    return states


def of_organisation(uses: list[AnyRow]) -> dict[int, State]:
    """Returns the state of one organisation's client certificates and their intermediates, by id."""
    clients = [use for use in uses if use.role == CertificateRole.CLIENT]
    chains = _present_chains(use for use in uses if use.role == CertificateRole.CLIENT_CHAIN and use.used_by)
    replaced = succession.replaced([_history(use, chains[use.used_by]) for use in clients])
    states = {use.id: _client_state(use, use.id in replaced) for use in clients}
    for client in clients:
        for issuer in chains[client.used_by]:
            # Several client certificates can share an intermediate, and one in use is enough.
            if states.get(issuer.id) is not State.IN_USE:
                states[issuer.id] = State.DISMISSED if _is_dismissed(issuer) else states[client.id]
    return {use.id: states.get(use.id, State.REPLACED) for use in uses}


def _present_chains(uses: Iterable[AnyRow]) -> defaultdict[str, list[AnyRow]]:
    """Returns each client certificate's intermediates, without those that a reissued one has replaced."""
    namesakes = defaultdict(list)
    for use in uses:
        namesakes[use.used_by, use.subject].append(use)
    chains: defaultdict[str, list[AnyRow]] = defaultdict(list)
    for (client, _), issuers in namesakes.items():
        replaced = succession.replaced([_history(one, []) for one in issuers])
        chains[client] += [one for one in issuers if one.id not in replaced]
    return chains


def _history(use: AnyRow, chain: list[AnyRow]) -> succession.History:
    return succession.History(
        id=use.id,
        expires_at=use.expires_at,
        works_until=min(one.expires_at for one in (use, *chain)),
        first_seen_at=use.first_seen_at,
        last_seen_at=use.last_seen_at,
        longest_pause=use.longest_pause,
    )


def _client_state(use: AnyRow, is_replaced: bool) -> State:
    if use.revoked_at is not None:
        return State.REVOKED
    if is_replaced:
        return State.REPLACED
    if _is_dismissed(use):
        return State.DISMISSED
    return State.IN_USE if use.enabled else State.UNUSED


def _is_dismissed(use: AnyRow) -> bool:
    """Whether someone has said that it is out of use, and no call has contradicted that since."""
    return use.dismissed_at is not None and use.last_seen_at <= use.dismissed_at
