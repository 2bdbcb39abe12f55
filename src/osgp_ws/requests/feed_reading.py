"""Reads an organisation's feed of finished requests, page by page, and notices when a reader has missed some."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Integer, bindparam, func, select, true

from osgp_ws.model import errors
from osgp_ws.requests import own_requests
from osgp_ws.requests.cursors import Cursor
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.queue.feed import LENGTHS
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import feed, feed_entry, request

MAX_PAGE = 1000

_ORGANISATION = bindparam("organisation", type_=feed.c.organisation_id.type)
_POSITION = bindparam("position", type_=feed_entry.c.position.type)
_IN_THIS_FEED = feed_entry.c.organisation_id == _ORGANISATION
# The page is chosen before the joins, so that its cost does not depend on how many follow.
_entries = (
    select(feed_entry)
    .where(_IN_THIS_FEED, feed_entry.c.position > _POSITION)
    .order_by(feed_entry.c.position)
    .limit(bindparam("limit", type_=Integer))
    .subquery("entries")
)
_in_order = select(*_entries.c["position", "written_at"]).order_by(_entries.c.position)
_is_its_request = request.c.id == _entries.c.request_id
# PostgreSQL would read a hundred thousand requests to join a thousand. This makes it look each one up.
_looked_up = select(*own_requests.SUMMARY).join(device).where(_is_its_request).limit(1).lateral()
_PAGE = {
    "sqlite": Prepared(
        _in_order.add_columns(*own_requests.SUMMARY).join(request, _is_its_request).join(device)
    ),
    "postgresql": Prepared(_in_order.add_columns(_looked_up).join(_looked_up, true())),
}
_SEEN_FROM_POSITION = select(
    feed.c.length,
    feed.c.last_purged,
    select(feed_entry.c.written_at)
    .where(_IN_THIS_FEED, feed_entry.c.position == _POSITION)
    .label("written_at"),
    select(func.count())
    .where(_IN_THIS_FEED, feed_entry.c.position > _POSITION, feed_entry.c.position <= feed.c.last_purged)
    .label("kept_among_purged"),
).where(feed.c.organisation_id == _ORGANISATION)

_START_AGAIN = "Leave After out to start again from the oldest request that is kept."


class Place(NamedTuple):
    """Where a reader waits for more."""

    organisation_id: int
    # The feed's length when the reader had read all of it.
    length: int


class Page(NamedTuple):
    # Each has the columns of own_requests.SUMMARY.
    rows: Sequence[AnyRow]
    next: Cursor
    organisation_id: int

    @property
    def end(self) -> Place:
        return Place(self.organisation_id, self.next.position + self.next.gaps_ahead)


def read_page(connection: Connection, organisation: str, after: Cursor | None, limit: int) -> Page:
    """Returns the requests that finished after the cursor, or the oldest if there is no cursor.

    It raises a refusal if the reader would miss a request.
    """
    organisation_id = organisations.known_caller(connection, organisation).id
    start = after or Cursor()
    page_query = _PAGE[connection.dialect.name]
    rows = page_query.rows(connection, organisation=organisation_id, position=start.position, limit=limit)
    position = rows[-1].position if rows else start.position
    written_at = rows[-1].written_at if rows else start.written_at
    # Only after the page has been read, so that a purge in between is noticed.
    if after:
        facts = _seen_from(connection, organisation_id, after.position)
        _check_nothing_is_lost(after, facts)
        gaps_passed = position - after.position - len(rows)
        gaps_ahead = facts.gaps_ahead - gaps_passed
    else:
        gaps_ahead = _seen_from(connection, organisation_id, position).gaps_ahead
    return Page(rows, Cursor(position, written_at, gaps_ahead), organisation_id)


class _FeedFacts(NamedTuple):
    """A feed as it is seen from one position."""

    length: int = 0
    # Of the entry at that position, or None if that has been purged.
    written_at: int | None = None
    # How many later entries have been purged.
    gaps_ahead: int = 0


def _seen_from(connection: Connection, organisation_id: int, position: int) -> _FeedFacts:
    values = {"organisation": organisation_id, "position": position}
    row = connection.execute(_SEEN_FROM_POSITION, values).first()
    if row is None:
        return _FeedFacts()
    # Failures are kept longer than successes, so not all before the last purged entry are gone.
    gaps_ahead = max(row.last_purged - position, 0) - row.kept_among_purged
    return _FeedFacts(row.length, row.written_at, gaps_ahead)


def _check_nothing_is_lost(cursor: Cursor, facts: _FeedFacts) -> None:
    """Raises a refusal if the feed is not the one that the cursor came from, or unread entries have been purged."""
    if cursor.position > facts.length or facts.written_at not in (None, cursor.written_at):
        raise errors.lost_cursor(
            f"The cursor is from another database, or from before this one was restored. {_START_AGAIN}"
        )
    missed = facts.gaps_ahead - cursor.gaps_ahead
    if missed > 0:
        raise errors.lost_cursor(
            f"The cursor is too old: retention has deleted {missed:,} of the requests after it. {_START_AGAIN}"
        )


def places_with_more(connection: Connection, places: Sequence[Place]) -> list[Place]:
    """Returns those of the places after which a request has finished."""
    lengths = dict(LENGTHS.rows(connection, ids=list({place.organisation_id for place in places})))
    return [place for place in places if lengths.get(place.organisation_id, 0) > place.length]
