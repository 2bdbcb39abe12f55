"""Writes each organisation's feed: its finished requests, numbered 1, 2, 3 in the order of their commits.

Neither ids nor times could give that order. On PostgreSQL a transaction can commit after one that began later, and a
reader who had passed its place would never see its rows.
"""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from sqlalchemy import func, insert, select, update

from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import AtOnce, Prepared, Upsert
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.tables.queue import feed, feed_entry

_LENGTHEN = Upsert(feed, adding=True)
LENGTHS = Prepared(select(*feed.c["organisation_id", "length"]).where(among(feed.c.organisation_id, "ids")))
_ENTER = AtOnce(insert(feed_entry))


def add_finished(transaction: Transaction, request_rows: Sequence[AnyRow]) -> None:
    """Adds requests that have finished to their feeds, just before the commit, and wakes those who wait."""
    if request_rows:
        transaction.before_commit.append(partial(_append, transaction, request_rows))
        transaction.signal(Channel.FINISHED, *(row.id for row in request_rows))


def _append(transaction: Transaction, request_rows: Sequence[AnyRow]) -> None:
    """Gives the requests the next positions in their feeds.

    Lengthening a feed locks its row until the commit, so the next writer's positions become visible after these.
    """
    connection = transaction.connection
    added = Counter(row.organisation_id for row in request_rows)
    _LENGTHEN.write(
        connection,
        [{"organisation_id": id_, "length": added[id_], "last_purged": 0} for id_ in sorted(added)],
    )
    positions = {id_: length - added[id_] for id_, length in LENGTHS.rows(connection, ids=list(added))}
    entries = []
    # In the order of acceptance: PostgreSQL returns the rows of a batch in any.
    for row in sorted(request_rows, key=lambda request_row: request_row.id):
        positions[row.organisation_id] += 1
        entries.append(
            {
                "request_id": row.id,
                "organisation_id": row.organisation_id,
                "position": positions[row.organisation_id],
                "written_at": transaction.now,
            }
        )
    _ENTER.write(connection, entries)


def note_purged(transaction: Transaction, request_ids: Sequence[int]) -> None:
    """Records how far into each feed retention has come. Call it before these requests are deleted."""
    query = (
        select(feed_entry.c.organisation_id, func.max(feed_entry.c.position))
        .where(feed_entry.c.request_id.in_(request_ids))
        .group_by(feed_entry.c.organisation_id)
        .order_by(feed_entry.c.organisation_id)
    )
    for organisation_id, position in transaction.execute(query).all():
        behind = update(feed).where(feed.c.organisation_id == organisation_id, feed.c.last_purged < position)
        transaction.before_commit.append(partial(transaction.execute, behind.values(last_purged=position)))
