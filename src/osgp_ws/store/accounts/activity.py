"""The audit trail: who did what, for which organisation, and from where."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, Select, exists, insert, select, true

from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.store.accounts.organisations import get_within
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.lists import is_among
from osgp_ws.store.database.paging import KeysetPage, keyset_page
from osgp_ws.store.tables.accounts import activity, activity_organisation

# It follows the name of the user who ran a command.
COMMAND_LINE = " (command line)"
_OTHER_LINK = activity_organisation.alias()


@dataclass(slots=True)
class Activity:
    id: int
    at: Millis
    operator: str
    action: str
    subject: str
    origin: str | None
    # Empty for what concerns the platform as a whole.
    organisations: list[str]


@dataclass(frozen=True, kw_only=True)
class Filter:
    organisation: str = ""
    operator: str = ""
    # Any part of the action or its subject, in any letter case.
    text: str = ""
    since: Millis | None = None
    until: Millis | None = None


def record(
    transaction: Transaction,
    actor: Actor,
    action: str,
    *subjects: str,
    organisations: Collection[str] | None = None,
) -> None:
    """Records that the actor did the action, in one row for each subject.

    It was done for these organisations, or else for the actor's own. Only a scope with all of them sees it.
    """
    done = {"at": transaction.now, "operator": _storable(actor.name), "origin": _storable(actor.origin)}
    rows = [done | {"action": action, "subject": _storable(subject)} for subject in subjects]
    ids = transaction.execute(insert(activity).returning(activity.c.id), rows).scalars().all()
    names = actor.scope.names if organisations is None else set(organisations)
    if names:
        links = [{"activity_id": activity_id, "organisation": name} for activity_id in ids for name in names]
        transaction.execute(insert(activity_organisation), links)


def _storable(text: str) -> str:
    """Replaces what no database takes as text: a zero, or the bytes of a file's name that are no UTF-8."""
    return text.encode(errors="replace").decode().replace("\0", "\ufffd")


def page(
    connection: Connection, scope: Scope, activity_filter: Filter, size: int, before: int | None = None
) -> KeysetPage[Activity, int]:
    """Returns a page of the scope's matching activity, newest first. `before` is an id."""
    if activity_filter.organisation:
        get_within(connection, scope, activity_filter.organisation)

    def fetch(limit: int) -> list[Activity]:
        queries = _id_queries(scope, activity_filter, before)
        found = {id_ for query in queries for id_ in connection.scalars(query.limit(limit))}
        return _with_ids(connection, sorted(found, reverse=True)[:limit])

    return keyset_page(fetch, size, lambda last: last.id)


def _id_queries(scope: Scope, activity_filter: Filter, before: int | None) -> list[Select[int]]:
    """Returns queries that together give the matches' ids, each newest first: one for each organisation's index."""
    conditions = _conditions(activity_filter)
    if not scope.is_confined and not activity_filter.organisation:
        return [_newest_first(activity.c.id, before).where(*conditions)]
    if scope.is_confined:
        is_outside = _OTHER_LINK.c.organisation.not_in(scope.names)
        conditions.append(~exists().where(_OTHER_LINK.c.activity_id == activity.c.id, is_outside))
    link = activity_organisation.c
    # As a value and not a join, so that PostgreSQL follows the organisation's index, and stops when the page is full.
    is_match = select(true()).where(activity.c.id == link.activity_id, *conditions).scalar_subquery()
    matching = _newest_first(link.activity_id, before).where(is_match)
    names = [activity_filter.organisation] if activity_filter.organisation else scope.names
    return [matching.where(link.organisation == name) for name in names]


def _newest_first(id_column: ColumnElement[int], before: int | None) -> Select[int]:
    ordered = select(id_column).order_by(id_column.desc())
    return ordered.where(id_column < before) if before else ordered


def _conditions(activity_filter: Filter) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = []
    if activity_filter.operator:
        name = activity_filter.operator
        conditions.append(activity.c.operator.in_([name, name + COMMAND_LINE]))
    if activity_filter.text:
        words = activity.c.action + " " + activity.c.subject
        conditions.append(words.icontains(activity_filter.text, autoescape=True))
    if activity_filter.since is not None:
        conditions.append(activity.c.at >= activity_filter.since)
    if activity_filter.until is not None:
        conditions.append(activity.c.at < activity_filter.until)
    return conditions


def _with_ids(connection: Connection, ids: list[int]) -> list[Activity]:
    """Reads these rows with their organisations, newest first."""
    links = select(activity_organisation).where(is_among(activity_organisation.c.activity_id, ids))
    names = defaultdict(list)
    for activity_id, name in connection.execute(links.order_by(*activity_organisation.c)):
        names[activity_id].append(name)
    rows = connection.execute(
        select(activity).where(is_among(activity.c.id, ids)).order_by(activity.c.id.desc())
    )
    return [Activity(**row._asdict(), organisations=names[row.id]) for row in rows]
