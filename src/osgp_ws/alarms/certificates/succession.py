"""Tells from when an organisation's certificates were seen which of them have been replaced."""

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis

_LEAST_SILENCE = 2 * clock.DAY


@dataclass(frozen=True, slots=True, kw_only=True)
class History:
    """When a certificate was seen."""

    id: int
    expires_at: Millis
    # Earlier than its expiry, if an intermediate expires first.
    works_until: Millis
    first_seen_at: Millis
    last_seen_at: Millis
    longest_pause: Millis


def replaced(histories: Collection[History]) -> set[int]:
    """Returns the ids of those that a newer one has replaced. Newer means that it lasts longer."""
    return _handed_over(histories) | _fallen_silent(histories)


def _lasts(history: History) -> tuple[Millis, Millis]:
    return history.works_until, history.expires_at


def _handed_over(histories: Collection[History]) -> set[int]:
    """Finds those that have not been seen since a newer one first appeared.

    A newcomer replaces only the one that was seen last before it, since any other may be a second client's.
    """
    waiting = sorted(histories, key=lambda one: one.last_seen_at)
    found = set()
    for newcomer in sorted(histories, key=lambda one: one.first_seen_at):
        seen_before = bisect_left(waiting, newcomer.first_seen_at, key=lambda one: one.last_seen_at)
        for place in reversed(range(seen_before)):
            if _lasts(waiting[place]) < _lasts(newcomer):
                found.add(waiting.pop(place).id)
                break
    return found


def _fallen_silent(histories: Collection[History]) -> set[int]:
    """Finds those that were used beside a newer one, and have since been silent unusually long while it was not."""
    found = set()
    newer_seen_at = 0
    for history in sorted(histories, key=lambda one: (_lasts(one), -one.last_seen_at), reverse=True):
        # Once it has expired it cannot be seen, so that silence says nothing.
        silence = min(newer_seen_at, history.works_until) - history.last_seen_at
        if silence > max(_LEAST_SILENCE, 2 * history.longest_pause):
            found.add(history.id)
        newer_seen_at = max(newer_seen_at, history.last_seen_at)
    return found
