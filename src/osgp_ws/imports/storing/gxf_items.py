"""The things that an import from GXF brings, and the tables that hold them here."""

from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, select

from osgp_ws.firmware.tables import device_model, firmware, manufacturer
from osgp_ws.store.database.lists import among
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device

# By field name, as JSON has them.
Values = dict[str, Any]


class Item(NamedTuple):
    """One organisation, manufacturer, model, firmware file or device, as GXF has it."""

    # GXF's table.
    kind: str
    name: str
    # One that is absent is not known, and so left alone.
    values: Values


OUR_TABLES: dict[str, Table] = {
    "organisation": organisation,
    "manufacturer": manufacturer,
    "device_model": device_model,
    "firmware_file": firmware,
    "device": device,
}
_MANUFACTURER_OF_MODEL = select(manufacturer.c.code_key).where(
    manufacturer.c.id == device_model.c.manufacturer_id
)
# What an item's name is in our table.
_NAME_COLUMNS: dict[str, ColumnElement[Any]] = {
    "organisation": organisation.c.identification,
    "manufacturer": manufacturer.c.code_key,
    "device_model": _MANUFACTURER_OF_MODEL.scalar_subquery() + "/" + device_model.c.code_key,
    "firmware_file": firmware.c.identification,
    "device": device.c.identification,
}


def ids_by_name(connection: Connection, kind: str, names: Collection[str]) -> dict[str, int]:
    """Returns our ids for the items with these names. Those that we do not have are left out."""
    name_column = _NAME_COLUMNS[kind]
    query = select(name_column, OUR_TABLES[kind].c.id).where(among(name_column, "names"))
    return dict(connection.execute(query, {"names": names}).all())


def unserved_path(path: str, identification: str) -> str:
    """Returns a substitute path for a firmware file whose own path belongs to another file.

    It has a fourth segment, so the file is tied to its model, but no download ever finds it.
    """
    return f"{path}/{identification}"
