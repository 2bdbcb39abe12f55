"""Which devices a scope sees, and what it may do with them."""

from functools import lru_cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, select, true
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from osgp_ws.model.accounts.organisations import Group, Right
from osgp_ws.model.accounts.rights import Permission
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import NotFound
from osgp_ws.store.accounts import organisations
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.tables.fleet import device_right


@lru_cache(maxsize=256)
def held_device_ids(scope: Scope, permission: Permission | None = None) -> Select[int]:
    """Returns the query for the devices on which a confined scope has this permission, or else any right.

    A device comes once for each such right.
    """
    query = select(device_right.c.device_id).where(
        device_right.c.organisation_id.in_(organisations.ids_within(scope))
    )
    if permission:
        query = query.where(device_right.c.function_group.in_(sorted(permission.granted_by)))
    return query.correlate(None)


class _FoundBy(FunctionElement[bool]):
    inherit_cache = True


@compiles(_FoundBy)
def _compile_found_by(element: _FoundBy, compiler: Any, **options: Any) -> str:
    key, query = (compiler.process(part, **options) for part in element.clauses)
    return f"{key} IN {query}" if compiler.dialect.name == "sqlite" else f"{key} = ANY(ARRAY{query})"


def is_found_by(key: ColumnElement[int], query: Select[int]) -> ColumnElement[bool]:
    """Builds `key IN (query)`, in a form that makes both databases run the query first and look its keys up.

    For a page in some order, PostgreSQL would rather walk everybody's rows in that order, hoping to meet ours soon.
    """
    return _FoundBy(key, query.scalar_subquery())


def is_visible(
    scope: Scope, device_id: ColumnElement[int], permission: Permission | None = None
) -> ColumnElement[bool]:
    """Returns the condition that the scope has this permission, or else any right, on the device in that column.

    It lets the database start from the scope's own devices, so that the cost does not depend on the others.
    """
    return is_found_by(device_id, held_device_ids(scope, permission)) if scope.is_confined else true()


def has_devices(connection: Connection, scope: Scope) -> bool:
    """Returns whether a confined scope holds a right on any device."""
    return connection.scalar(held_device_ids(scope).limit(1)) is not None


def rights_shown(scope: Scope, held: list[Right]) -> list[Right]:
    """Returns the rights on a device that a scope may know of. As in SOAP, an owner sees all, and others their own."""
    own = scope.own(held)
    return held if any(right.group is Group.OWNER for right in own) else own


def get(connection: Connection, scope: Scope, identification: str) -> DeviceWithRights:
    """Returns a device with all rights on it. Raises NotFound alike for an unknown one and one outside the scope."""
    device = devices.find(connection, identification)
    if device:
        (entry,) = devices.with_rights(connection, [device])
        if not scope.is_confined or scope.own(entry.rights):
            return entry
    raise NotFound(f"there is no device {identification!r}")
