"""Exports the fleet as the tables that `importing` reads."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from osgp_ws.devices import device_search
from osgp_ws.devices.device_fields import DeviceFields
from osgp_ws.imports.csv_export import CsvExport, CsvRow
from osgp_ws.model import clock, stored
from osgp_ws.model.accounts.organisations import Organisation
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Connection, Database
from osgp_ws.store.database.paging import KeysetPage
from osgp_ws.store.fleet import keys
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.selection import Selection

Table = Literal["devices", "rights", "organisations"]

_ORGANISATION_COLUMNS = (
    "name",
    "prefix",
    "function_group",
    "enabled",
    "notification_url",
    "lighting_notification_url",
    "tariff_notification_url",
)
_TIME_FIELDS = ("technical_installation_date", "last_contact_at")


def export_of(database: Database, table: Table) -> CsvExport[Any]:
    """Returns the export of the fleet's devices, of the rights on them, or of the organisations."""
    if table == "organisations":
        header = ["organisation_identification", *_ORGANISATION_COLUMNS, "domains"]
        return CsvExport(header, _all_organisations, _organisation_rows)
    if table == "rights":
        header = ["device_identification", "organisation_identification", "function_group"]
        return CsvExport(header, _device_page, _right_rows)
    header = ["device_identification", "owner", *DeviceFields.model_fields, "platform_key"]
    return CsvExport(header, _device_page, partial(_device_rows, database.read(keys.ring)))


def _all_organisations(connection: Connection, scope: Scope, _cursor: None) -> KeysetPage[Organisation, None]:
    return KeysetPage(
        [one for one in organisations.every(connection) if scope.includes(one.identification)], None
    )


def _device_page(
    connection: Connection, scope: Scope, after: str | None
) -> KeysetPage[DeviceWithRights, str]:
    return device_search.device_page(
        connection, scope, Selection(), device_search.DEVICES_READ_AT_ONCE, after
    )


def _organisation_rows(organisation: Organisation) -> Iterator[CsvRow]:
    values = [getattr(organisation, name) for name in _ORGANISATION_COLUMNS]
    domains = "".join(f"{name};" for name in organisation.domains)
    yield [organisation.identification, *values, domains]


def _right_rows(entry: DeviceWithRights) -> Iterator[CsvRow]:
    for right in entry.rights:
        yield [entry.device.identification, right.organisation, right.group]


def _device_rows(ring: keys.Ring, entry: DeviceWithRights) -> Iterator[CsvRow]:
    """Yields the device's one row. `ring` has the platform keys by id, and the active one under None."""
    owner = entry.owner.organisation if entry.owner else None
    # An empty cell would take the protocol of --protocol.
    device = replace(entry.device, protocol=entry.device.protocol_name)
    values = [_cell(name, getattr(device, name)) for name in DeviceFields.model_fields]
    # Named only if it is not the active key, so that most fleets need just that one.
    key = ring[device.platform_key_id]
    fingerprint = None if key is ring[None] else key_forms.fingerprint(key.public_key)
    yield [device.identification, owner, *values, fingerprint]


def _cell(name: str, value: Any) -> object:
    """Returns a device field as its cell shows it: a list as JSON, and a time in ISO 8601."""
    if isinstance(value, list):
        return stored.dump(value, DeviceFields.model_fields[name].annotation) if value else None
    return clock.iso(value) if name in _TIME_FIELDS and value is not None else value
