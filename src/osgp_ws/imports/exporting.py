"""The tables that `importing` reads, as rows under a header."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

from osgp_ws.devices import device_search
from osgp_ws.devices.device_fields import DeviceFields
from osgp_ws.model import clock, stored
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Database
from osgp_ws.store.fleet import keys
from osgp_ws.store.fleet.selection import Selection

Table = Literal["devices", "rights", "organisations"]

_ORGANISATION_COLUMNS = (
    *("name", "prefix", "function_group", "enabled"),
    *("notification_url", "lighting_notification_url", "tariff_notification_url"),
)
_MOMENTS = ("technical_installation_date", "last_contact_at")


def rows(database: Database, table: Table) -> Iterator[list[Any]]:
    with database.reading() as connection:
        ring = keys.ring(connection)
        holders = organisations.every(connection)
    if table == "organisations":
        yield ["organisation_identification", *_ORGANISATION_COLUMNS, "domains"]
        for one in holders:
            domains = "".join(f"{name};" for name in one.domains)
            yield [one.identification, *(getattr(one, name) for name in _ORGANISATION_COLUMNS), domains]
    elif table == "rights":
        yield ["device_identification", "organisation_identification", "function_group"]
        for found in device_search.every(database, Selection()):
            for right in found.rights:
                yield [found.device.identification, right.organisation, right.group]
    else:
        yield ["device_identification", "owner", *DeviceFields.model_fields, "platform_key"]
        for found in device_search.every(database, Selection()):
            owner = found.owner and found.owner.organisation
            # An empty cell would take the protocol of --protocol.
            shown = replace(found.device, protocol=found.device.protocol_name)
            values = [_cell(name, getattr(shown, name)) for name in DeviceFields.model_fields]
            # Named only if it is not the active key, so that most fleets need just that one.
            key = ring[found.device.platform_key_id]
            yield [
                found.device.identification,
                owner,
                *values,
                None if key is ring[None] else key_forms.fingerprint(key.public_key),
            ]


def _cell(name: str, value: Any) -> object:
    if isinstance(value, list):
        return stored.dump(value, DeviceFields.model_fields[name].annotation) if value else None
    return clock.iso(value) if name in _MOMENTS and value is not None else value
