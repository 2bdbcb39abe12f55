"""Groups of devices, as they are stored. `selection` finds their members."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection

from osgp_ws.model.accounts.scope import Scope
from osgp_ws.store.accounts import named
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.tables.fleet import device_group

NOUN = "group"
# By field, the patterns of which one must match.
Rule = Mapping[str, Sequence[str]]


@dataclass(frozen=True, slots=True)
class DeviceGroup:
    """A fixed list or a rule. Its members are always devices on which its organisation holds a right."""

    id: int
    organisation_id: int
    organisation: str
    name: str
    # None for a fixed list.
    rule: Rule | None

    @property
    def conditions(self) -> list[str]:
        """Its rule, as conditions of the form FIELD=PATTERN."""
        return [f"{field}={pattern}" for field, patterns in (self.rule or {}).items() for pattern in patterns]

    @property
    def in_words(self) -> str:
        """Says who its members are, such as "district is North or Harbour, and protocol is oslp"."""
        fields = [
            f"{field.removeprefix('container_')} is {' or '.join(some)}"
            for field, some in (self.rule or {}).items()
        ]
        return ", and ".join(fields) or "a fixed list"


def _from_row(row: AnyRow) -> DeviceGroup:
    return DeviceGroup(row.id, row.organisation_id, row.organisation, row.name, row.rule)


def every(connection: Connection, scope: Scope, organisation: str | None = None) -> list[DeviceGroup]:
    """Returns the scope's groups, or those of one organisation, by organisation and name."""
    return list(
        map(_from_row, connection.execute(named.within(connection, scope, device_group, organisation)))
    )


def with_name(connection: Connection, scope: Scope, name: str, organisation: str | None) -> list[DeviceGroup]:
    """Returns the group of this name of each organisation that has one. Raises NotFound if none has."""
    query = named.within(connection, scope, device_group, organisation)
    return list(map(_from_row, named.with_name(connection, query, NOUN, name)))


def get(connection: Connection, scope: Scope, name: str, organisation: str | None) -> DeviceGroup:
    """Returns one group. The organisation is needed only if several have a group of this name."""
    query = named.within(connection, scope, device_group, organisation)
    return _from_row(named.only_one(connection, query, NOUN, name))


def names_within(connection: Connection, scope: Scope) -> list[str]:
    """Returns the names of the scope's groups, each once."""
    return sorted({group.name for group in every(connection, scope)}, key=str.casefold)
