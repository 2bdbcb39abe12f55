"""Finds devices: for FindDevices, and for operators."""

from collections.abc import Iterator
from typing import Any

from pydantic.alias_generators import to_camel
from sqlalchemy import (
    ColumnElement,
    Connection,
    Text,
    bindparam,
    cast,
    exists,
    func,
    select,
)

from osgp_ws.model import errors
from osgp_ws.model.accounts.organisations import Group, Organisation
from osgp_ws.model.messages import devices as messages
from osgp_ws.model.messages.common import Page
from osgp_ws.store.accounts import organisations
from osgp_ws.store.accounts.organisations import known_caller
from osgp_ws.store.database import paging
from osgp_ws.store.database.connections import Database, is_sqlite
from osgp_ws.store.database.patterns import matches
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.selection import Selection, is_held_by
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device, device_right

MAX_LISTED_DEVICES = 10_000
MAX_UNPAGED_DEVICES = 50_000
_AT_ONCE = 1000

_SORT_COLUMNS = {
    "id": device.c.id,
    "creationTime": device.c.id,
    "modificationTime": device.c.modified_at,
    "deviceIdentification": device.c.identification,
    "alias": device.c.alias,
    "deviceType": device.c.device_type,
    "networkAddress": func.coalesce(device.c.host, device.c.network_address),
    "isActivated": device.c.is_activated,
    "activated": device.c.is_activated,
    "inMaintenance": device.c.in_maintenance,
    "deviceLifecycleStatus": device.c.device_lifecycle_status,
    "technicalInstallationDate": device.c.technical_installation_date,
    "lastSuccessfulConnectionTimestamp": device.c.last_contact_at,
    "lastCommunicationTime": device.c.last_contact_at,
    "gpsCoordinates.latitude": device.c.gps_latitude,
    "gpsCoordinates.longitude": device.c.gps_longitude,
    "cdmaSettings.mastSegment": device.c.mast_segment,
    "cdmaSettings.batchNumber": device.c.batch_number,
} | {
    name: device.c[f"container_{part}"]
    for part in ("city", "street", "number", "number_addition", "postal_code", "municipality")
    for name in (f"containerAddress.{to_camel(part)}", to_camel(f"container_{part}"))
}


def find_devices(
    connection: Connection, caller: str, net_management: str, asked: messages.FindDevicesRequest
) -> tuple[list[DeviceWithRights], Page | None]:
    holder: Organisation | None = known_caller(connection, caller)
    wanted = asked.device_filter or messages.DeviceFilter(has_technical_installation=False)
    if wanted.organisation_identification and caller == net_management:
        holder = organisations.find(connection, wanted.organisation_identification)
    if holder is None:
        return [], None
    page = paging.paging(asked.page_size, asked.page)
    conditions = [is_held_by(holder), *_conditions(connection, wanted)]
    query = devices.RECORDS.where(*conditions).order_by(*_device_order(connection, wanted))
    total = paging.count(connection, device, conditions)
    if asked.use_pages is not False:
        query = paging.one_page(query, page, total)
    elif total > MAX_UNPAGED_DEVICES:
        raise errors.invalid(
            f"More than {MAX_UNPAGED_DEVICES} devices match: use pages, or a narrower filter."
        )
    else:
        page = Page(total_pages=min(total, 1), page_size=total or page.page_size, current_page=0)
    return devices.with_rights(connection, [devices.record(row) for row in connection.execute(query)]), page


def list_devices(
    connection: Connection,
    wanted: Selection,
    limit: int | None,
    after: str | None = None,
) -> list[DeviceWithRights]:
    """For operators, who see every device. By identification."""
    query = devices.RECORDS.order_by(device.c.identification).limit(limit)
    query = query.where(*wanted.conditions(connection))
    if after:
        query = query.where(device.c.identification > after)
    return devices.with_rights(connection, list(map(devices.record, connection.execute(query).all())))


def every(database: Database, wanted: Selection) -> Iterator[DeviceWithRights]:
    """No transaction stays open while a pager waits for its reader."""
    after = None
    while found := database.read(list_devices, wanted, _AT_ONCE, after):
        yield from found
        after = found[-1].device.identification


def _conditions(connection: Connection, wanted: messages.DeviceFilter) -> list[ColumnElement[bool]]:
    patterns = [
        (device.c.identification, None if wanted.exact_match else wanted.device_identification),
        (device.c.alias, wanted.alias),
        (device.c.device_type, wanted.device_type),
        (device.c.model_code, wanted.model),
        (device.c.container_city, wanted.city),
        (device.c.container_postal_code, wanted.postal_code),
        (device.c.container_street, wanted.street),
        (cast(device.c.container_number, Text), wanted.number),
        (device.c.container_municipality, wanted.municipality),
    ]
    if wanted.firmware_module_version:
        if wanted.firmware_module_type is None:
            raise errors.invalid("FirmwareModuleVersion needs a FirmwareModuleType.")
        patterns.append(
            (device.c[f"firmware_{wanted.firmware_module_type.lower()}"], wanted.firmware_module_version)
        )
    conditions = [matches(connection, column, pattern) for column, pattern in patterns if pattern]
    if wanted.exact_match and wanted.device_identification:
        conditions.append(device.c.identification == wanted.device_identification)
    if wanted.manufacturer:
        conditions.append(device.c.manufacturer == wanted.manufacturer)
        if connection.scalar(select(device.c.id).where(conditions[-1]).limit(1)) is None:
            raise errors.invalid(f"No device has the manufacturer {wanted.manufacturer}.")
    if wanted.device_activated not in (None, "BOTH"):
        conditions.append(device.c.is_activated == (wanted.device_activated == "ACTIVE"))
    if wanted.device_in_maintenance not in (None, "BOTH"):
        conditions.append(device.c.in_maintenance == (wanted.device_in_maintenance == "IN_MAINTENANCE"))
    if wanted.has_technical_installation:
        conditions.append(device.c.technical_installation_date.is_not(None))
    return [*conditions, *_on_rights(connection, wanted), *_listed(wanted)]


def _on_rights(connection: Connection, wanted: messages.DeviceFilter) -> Iterator[ColumnElement[bool]]:
    is_on_device = device_right.c.device_id == device.c.id
    if wanted.owner:
        owners = select(organisation.c.id).where(matches(connection, organisation.c.name, wanted.owner))
        is_owner = device_right.c.function_group == Group.OWNER
        yield exists().where(is_on_device, is_owner, device_right.c.organisation_id.in_(owners))
    if wanted.device_external_managed not in (None, "BOTH"):
        held = select(func.count()).where(is_on_device).scalar_subquery()
        yield held > 1 if wanted.device_external_managed == "EXTERNAL_MANAGEMENT" else held <= 1


def _listed(wanted: messages.DeviceFilter) -> list[ColumnElement[bool]]:
    to_use = list(filter(None, wanted.device_identifications_to_use))
    to_exclude = list(filter(None, wanted.device_identifications_to_exclude))
    if max(len(to_use), len(to_exclude)) > MAX_LISTED_DEVICES:
        raise errors.invalid(
            f"A list of device identifications may have at most {MAX_LISTED_DEVICES} entries."
        )
    lists = [(to_use, device.c.identification.in_), (to_exclude, device.c.identification.not_in)]
    return [condition(bindparam(None, names, expanding=True)) for names, condition in lists if names]


def _device_order(connection: Connection, wanted: messages.DeviceFilter) -> list[Any]:
    column: Any = _SORT_COLUMNS.get(wanted.sorted_by or "creationTime")
    if column is None:
        raise errors.invalid(f"SortedBy cannot be {wanted.sorted_by}; use one of {', '.join(_SORT_COLUMNS)}.")
    if isinstance(column.type, Text) and not is_sqlite(connection):
        column = column.collate("C")
    is_ascending = "asc" in (wanted.sort_dir or "")
    by_id = device.c.id.asc() if is_ascending else device.c.id.desc()
    if column is device.c.id:
        return [by_id]
    # Where PostgreSQL, and so GXF, puts devices without a value.
    return [column.asc().nulls_last() if is_ascending else column.desc().nulls_first(), by_id]
