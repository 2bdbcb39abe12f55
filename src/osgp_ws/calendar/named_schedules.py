"""Named schedules and their versions, as they are stored."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, Select, delete, insert, select, update

from osgp_ws.calendar.tables import named_schedule, schedule_version
from osgp_ws.model import stored
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.store.accounts import activity, named, organisations
from osgp_ws.store.database.connections import AnyRow, Transaction

NOUN = "schedule"
_VERSION_COLUMNS = (
    schedule_version.c.id.label("version_id"),
    *schedule_version.c["number", "content", "created_at", "created_by"],
)
_IS_PRESENT_VERSION = (schedule_version.c.schedule_id == named_schedule.c.id) & (
    schedule_version.c.number == named_schedule.c.version
)


@dataclass(frozen=True, slots=True)
class Version:
    id: int
    number: int
    # As it is stored, and read only when asked for, so that a damaged one troubles no other.
    text: str
    created_at: Millis
    created_by: str

    @property
    def content(self) -> ScheduleContent:
        return _load(self.text)


@dataclass(frozen=True, slots=True)
class NamedSchedule:
    id: int
    organisation_id: int
    organisation: str
    name: str
    kind: ScheduleKind
    # The present one.
    version: Version


@lru_cache(maxsize=1024)
def _load(text: str) -> ScheduleContent:
    return stored.load(ScheduleContent, text)


def _version_from_row(row: AnyRow) -> Version:
    return Version(row.version_id, row.number, row.content, row.created_at, row.created_by)


def _from_row(row: AnyRow) -> NamedSchedule:
    kind = ScheduleKind(row.kind)
    return NamedSchedule(
        row.id, row.organisation_id, row.organisation, row.name, kind, _version_from_row(row)
    )


def _within(connection: Connection, scope: Scope, organisation: str | None) -> Select[Any]:
    query = named.within(connection, scope, named_schedule, organisation)
    return query.add_columns(*_VERSION_COLUMNS).join(schedule_version, _IS_PRESENT_VERSION)


def every(connection: Connection, scope: Scope, organisation: str | None = None) -> list[NamedSchedule]:
    """Returns the scope's schedules, or those of one organisation, by organisation and name."""
    return list(map(_from_row, connection.execute(_within(connection, scope, organisation))))


def get(connection: Connection, scope: Scope, name: str, organisation: str | None) -> NamedSchedule:
    """Returns one schedule. The organisation is needed only if several have a schedule of this name."""
    return _from_row(named.only_one(connection, _within(connection, scope, organisation), NOUN, name))


def versions(connection: Connection, schedule: NamedSchedule) -> list[Version]:
    """Returns all its versions, the newest first."""
    query = select(*_VERSION_COLUMNS).where(schedule_version.c.schedule_id == schedule.id)
    return list(map(_version_from_row, connection.execute(query.order_by(schedule_version.c.number.desc()))))


def version_numbered(all_versions: list[Version], number: int) -> Version:
    for version in all_versions:
        if version.number == number:
            return version
    raise NotFound(f"there is no version {number}: they go from 1 to {len(all_versions)}")


def add(
    transaction: Transaction, actor: Actor, organisation: str, name: str, content: ScheduleContent
) -> NamedSchedule:
    """Stores a new schedule. No device gets it until it is assigned."""
    holder = organisations.get_within(transaction.connection, actor.scope, organisation)
    values = named.name_columns(transaction, named_schedule, NOUN, holder.id, name)
    added = insert(named_schedule).values(organisation_id=holder.id, kind=content.kind, version=1, **values)
    _add_version(
        transaction, actor, transaction.execute(added.returning(named_schedule.c.id)).scalar_one(), 1, content
    )
    schedule = get(transaction.connection, actor.scope, name, organisation)
    record(transaction, actor, "added schedule", schedule)
    return schedule


def revise(
    transaction: Transaction, actor: Actor, schedule: NamedSchedule, name: str, content: ScheduleContent
) -> None:
    """Gives a schedule this name, and makes the content its next version unless it is the present one."""
    values: dict[str, Any] = named.name_columns(
        transaction, named_schedule, NOUN, schedule.organisation_id, name, schedule.id
    )
    if values["name"] != schedule.name:
        record(transaction, actor, "renamed schedule", schedule, f" to {values['name']}")
    if stored.dump(content) != schedule.version.text:
        values["version"] = schedule.version.number + 1
        _add_version(transaction, actor, schedule.id, values["version"], content)
        record(transaction, actor, "changed schedule", schedule, f", to version {values['version']}")
    transaction.execute(update(named_schedule).where(named_schedule.c.id == schedule.id).values(values))


def _add_version(
    transaction: Transaction, actor: Actor, schedule_id: int, number: int, content: ScheduleContent
) -> None:
    made = {"content": stored.dump(content), "created_at": transaction.now, "created_by": actor.name}
    transaction.execute(insert(schedule_version).values(schedule_id=schedule_id, number=number, **made))


def delete_with_versions(transaction: Transaction, actor: Actor, schedule: NamedSchedule) -> None:
    transaction.execute(delete(schedule_version).where(schedule_version.c.schedule_id == schedule.id))
    transaction.execute(delete(named_schedule).where(named_schedule.c.id == schedule.id))
    record(transaction, actor, "removed schedule", schedule)


def record(
    transaction: Transaction, actor: Actor, action: str, schedule: NamedSchedule, more: str = ""
) -> None:
    activity.record(transaction, actor, action, schedule.name + more, organisations=[schedule.organisation])
