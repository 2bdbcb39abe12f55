"""The four tables that can be imported, and how a file's columns tell which one it is."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from osgp_ws.devices.device_fields import DeviceFields
from osgp_ws.imports.storing.loading import TableName
from osgp_ws.model import fields
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.fields import Fields, ImportedOrganisation, Text
from osgp_ws.model.fleet.devices import NO_PROTOCOL, NO_PROTOCOL_NAME
from osgp_ws.model.messages.configuration import RelayType

DEVICE_COLUMN = "device_identification"
_ORGANISATION_COLUMN = "organisation_identification"
_COLUMN_ALIASES = {"device": DEVICE_COLUMN, "organisation": _ORGANISATION_COLUMN, "relay_type": "output_type"}
RELAY_ID_COLUMNS = ("internal_id", "external_id")


class DeviceRow(DeviceFields):
    owner: Text | None = None
    platform_key: Text | None = None

    @field_validator("protocol", mode="wrap")
    @classmethod
    def _allow_no_protocol(cls, name: str, check: ValidatorFunctionWrapHandler) -> Any:
        return NO_PROTOCOL if name.lower() == NO_PROTOCOL_NAME else check(name)


class RightRow(Fields):
    organisation_identification: Text
    function_group: Annotated[Group, fields.member(Group)]


class OutputRow(Fields):
    internal_id: Annotated[int, Field(ge=0, lt=2**31)]
    external_id: Annotated[int, Field(ge=0, lt=2**31)]
    output_type: Annotated[RelayType, fields.member(RelayType)]
    alias: Text | None = None


@dataclass(frozen=True, kw_only=True)
class TableFormat:
    name: TableName
    # The column that names the device or organisation that a row is about.
    key_column: str
    # Checks the other columns.
    row_class: type[Fields]
    # The columns that a file must have, besides the key, to be of this format.
    marking_columns: tuple[str, ...] = ()
    # No two rows may agree in any of these sets of columns.
    unique_keys: tuple[tuple[str, ...], ...] = ()


OUTPUT_SETTINGS = TableFormat(
    name="output settings",
    key_column=DEVICE_COLUMN,
    row_class=OutputRow,
    marking_columns=RELAY_ID_COLUMNS,
    unique_keys=((DEVICE_COLUMN, "internal_id"), (DEVICE_COLUMN, "external_id")),
)
# A file is taken to be of the first that fits.
_FORMATS = (
    OUTPUT_SETTINGS,
    TableFormat(
        name="rights",
        key_column=DEVICE_COLUMN,
        row_class=RightRow,
        marking_columns=(_ORGANISATION_COLUMN, "function_group"),
    ),
    TableFormat(
        name="devices",
        key_column=DEVICE_COLUMN,
        row_class=DeviceRow,
        unique_keys=((DEVICE_COLUMN,), ("device_uid",)),
    ),
    TableFormat(
        name="organisations",
        key_column=_ORGANISATION_COLUMN,
        row_class=ImportedOrganisation,
        unique_keys=((_ORGANISATION_COLUMN,),),
    ),
)


def column_names(headings: list[str]) -> list[str]:
    """Returns the headings, with each alias replaced by the name that it stands for."""
    return [_COLUMN_ALIASES.get(heading, heading) for heading in headings]


def formats_that_fit(headings: list[str]) -> list[TableFormat]:
    """Returns the formats whose key column and marking columns are all among these headings."""
    columns = set(column_names(headings))
    return [table for table in _FORMATS if {table.key_column, *table.marking_columns} <= columns]
