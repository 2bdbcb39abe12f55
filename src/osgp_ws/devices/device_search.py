"""Finds devices: for FindDevices, and for operators."""

from collections.abc import Iterator
from itertools import chain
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
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.model.messages import devices as messages
from osgp_ws.model.messages.common import Page
from osgp_ws.store.accounts import organisations
from osgp_ws.store.accounts.organisations import known_caller
from osgp_ws.store.database import paging
from osgp_ws.store.database.connections import Database, is_sqlite
from osgp_ws.store.database.paging import KeysetPage
from osgp_ws.store.database.patterns import matches
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.selection import Selection, is_held_by, query_for
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device, device_right

MAX_LISTED_DEVICES = 10_000
MAX_UNPAGED_DEVICES = 50_000
DEVICES_READ_AT_ONCE = 1000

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
    connection: Connection, caller: str, net_management: str, request: messages.FindDevicesRequest
) -> tuple[list[DeviceWithRights], Page | None]:
    """Answers FindDevices: returns the matching devices on which the caller has a right, and their page.

    Only the net management organisation may search the devices of another. If that other organisation does
    not exist, there are no devices and no page.
    """
    searched_for: Organisation | None = known_caller(connection, caller)
    device_filter = request.device_filter or messages.DeviceFilter(has_technical_installation=False)
    if device_filter.organisation_identification and caller == net_management:
        searched_for = organisations.find(connection, device_filter.organisation_identification)
    if searched_for is None:
        return [], None

    page = paging.numbered_page(request.page_size, request.page)
    conditions = [is_held_by(searched_for), *_filter_conditions(connection, device_filter)]
    query = devices.RECORDS.where(*conditions).order_by(*_device_order(connection, device_filter))
    total = paging.count(connection, device, conditions)
    if request.use_pages is not False:
        query = paging.limit_to_page(query, page, total)
    elif total > MAX_UNPAGED_DEVICES:
        raise errors.invalid(
            f"More than {MAX_UNPAGED_DEVICES} devices match: use pages, or a narrower filter."
        )
    else:
        page = Page(total_pages=min(total, 1), page_size=total or page.page_size, current_page=0)
    records = [devices.record(row) for row in connection.execute(query)]
    return devices.with_rights(connection, records), page


def device_page(
    connection: Connection, scope: Scope, selection: Selection, size: int, after: str | None
) -> KeysetPage[DeviceWithRights, str]:
    """Returns a page of the scope's selected devices, by identification."""
    query = query_for(connection, scope, selection, acting=None)
    if after:
        query = query.where(device.c.identification > after)

    def fetch(limit: int) -> list[DeviceWithRights]:
        rows = connection.execute(query.limit(limit)).all()
        return devices.with_rights(connection, list(map(devices.record, rows)))

    return paging.keyset_page(fetch, size, lambda last: last.device.identification)


def every(database: Database, selection: Selection) -> Iterator[DeviceWithRights]:
    """Yields all selected devices. Each page is its own read, so no transaction waits for a slow consumer."""

    def read_page(after: str | None) -> KeysetPage[DeviceWithRights, str]:
        return database.read(device_page, WHOLE_PLATFORM, selection, DEVICES_READ_AT_ONCE, after)

    return chain.from_iterable(paging.walk_pages(read_page))


def _filter_conditions(
    connection: Connection, device_filter: messages.DeviceFilter
) -> list[ColumnElement[bool]]:
    """Translates a FindDevices filter to conditions on the device table."""
    return [
        *_pattern_conditions(connection, device_filter),
        *_exact_conditions(connection, device_filter),
        *_rights_conditions(connection, device_filter),
        *_list_conditions(device_filter),
    ]


def _pattern_conditions(
    connection: Connection, device_filter: messages.DeviceFilter
) -> list[ColumnElement[bool]]:
    """Returns the conditions for the filter's fields that may hold wildcards."""
    patterns = [
        (device.c.identification, None if device_filter.exact_match else device_filter.device_identification),
        (device.c.alias, device_filter.alias),
        (device.c.device_type, device_filter.device_type),
        (device.c.model_code, device_filter.model),
        (device.c.container_city, device_filter.city),
        (device.c.container_postal_code, device_filter.postal_code),
        (device.c.container_street, device_filter.street),
        (cast(device.c.container_number, Text), device_filter.number),
        (device.c.container_municipality, device_filter.municipality),
    ]
    if device_filter.firmware_module_version:
        if device_filter.firmware_module_type is None:
            raise errors.invalid("FirmwareModuleVersion needs a FirmwareModuleType.")
        version_column = device.c[f"firmware_{device_filter.firmware_module_type.lower()}"]
        patterns.append((version_column, device_filter.firmware_module_version))
    return [matches(connection, column, pattern) for column, pattern in patterns if pattern]


def _exact_conditions(
    connection: Connection, device_filter: messages.DeviceFilter
) -> list[ColumnElement[bool]]:
    """Returns the conditions for the filter's fields that are compared exactly. Refuses an unknown manufacturer."""
    conditions = []
    if device_filter.exact_match and device_filter.device_identification:
        conditions.append(device.c.identification == device_filter.device_identification)
    if device_filter.manufacturer:
        is_of_manufacturer = device.c.manufacturer == device_filter.manufacturer
        if connection.scalar(select(device.c.id).where(is_of_manufacturer).limit(1)) is None:
            raise errors.invalid(f"No device has the manufacturer {device_filter.manufacturer}.")
        conditions.append(is_of_manufacturer)
    if device_filter.device_activated not in (None, "BOTH"):
        conditions.append(device.c.is_activated == (device_filter.device_activated == "ACTIVE"))
    if device_filter.device_in_maintenance not in (None, "BOTH"):
        conditions.append(
            device.c.in_maintenance == (device_filter.device_in_maintenance == "IN_MAINTENANCE")
        )
    if device_filter.has_technical_installation:
        conditions.append(device.c.technical_installation_date.is_not(None))
    return conditions


def _rights_conditions(
    connection: Connection, device_filter: messages.DeviceFilter
) -> Iterator[ColumnElement[bool]]:
    """Yields the conditions on the owner's name, and on external management: more than one right on the device."""
    is_on_device = device_right.c.device_id == device.c.id
    if device_filter.owner:
        owners = select(organisation.c.id).where(
            matches(connection, organisation.c.name, device_filter.owner)
        )
        is_owner = device_right.c.function_group == Group.OWNER
        yield exists().where(is_on_device, is_owner, device_right.c.organisation_id.in_(owners))
    if device_filter.device_external_managed not in (None, "BOTH"):
        right_count = select(func.count()).where(is_on_device).scalar_subquery()
        yield (
            right_count > 1
            if device_filter.device_external_managed == "EXTERNAL_MANAGEMENT"
            else right_count <= 1
        )


def _list_conditions(device_filter: messages.DeviceFilter) -> list[ColumnElement[bool]]:
    """Returns the conditions for the filter's lists of identifications to use and to exclude."""
    to_use = list(filter(None, device_filter.device_identifications_to_use))
    to_exclude = list(filter(None, device_filter.device_identifications_to_exclude))
    if max(len(to_use), len(to_exclude)) > MAX_LISTED_DEVICES:
        raise errors.invalid(
            f"A list of device identifications may have at most {MAX_LISTED_DEVICES} entries."
        )
    conditions: list[ColumnElement[bool]] = []
    if to_use:
        conditions.append(device.c.identification.in_(bindparam(None, to_use, expanding=True)))
    if to_exclude:
        conditions.append(device.c.identification.not_in(bindparam(None, to_exclude, expanding=True)))
    return conditions


def _device_order(connection: Connection, device_filter: messages.DeviceFilter) -> list[Any]:
    """Returns the sort order for the filter's SortedBy and SortDir. The default is the newest device first."""
    column: Any = _SORT_COLUMNS.get(device_filter.sorted_by or "creationTime")
    if column is None:
        raise errors.invalid(
            f"SortedBy cannot be {device_filter.sorted_by}; use one of {', '.join(_SORT_COLUMNS)}."
        )
    if isinstance(column.type, Text) and not is_sqlite(connection):
        column = column.collate("C")
    is_ascending = "asc" in (device_filter.sort_dir or "")
    by_id = device.c.id.asc() if is_ascending else device.c.id.desc()
    if column is device.c.id:
        return [by_id]
    # Where PostgreSQL, and so GXF, puts devices without a value.
    return [column.asc().nulls_last() if is_ascending else column.desc().nulls_first(), by_id]
