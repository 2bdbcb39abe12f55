"""The way back to GXF: one SQL script for both of its databases.

In it, a device's name can only ever be text.
"""

import re
from collections.abc import Iterator

from sqlalchemy import Connection, select

from osgp_ws.model.fleet.devices import LIGHT_SENSOR, address_to_dial
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

_ROWS_AT_ONCE = 1000
_LONGEST_ADDRESS = 50
_START = """-- From osgp-ws. Stop GXF, then run this on its core database and on its OSLP adapter's.
BEGIN;
CREATE TEMPORARY TABLE handed_back (name text PRIMARY KEY, address text, uid text, number integer) ON COMMIT DROP;
"""
_END = """ANALYZE handed_back;
DO $$
DECLARE
    unknown text;
BEGIN
    IF to_regclass('oslp_device') IS NULL AND to_regclass('ssld') IS NULL THEN
        RAISE EXCEPTION 'this is neither the core database of GXF nor that of its OSLP adapter';
    END IF;
    IF to_regclass('oslp_device') IS NOT NULL THEN
        -- A UID is unique, and may have gone to another device.
        UPDATE oslp_device SET device_uid = NULL FROM handed_back
            WHERE device_uid = uid AND device_identification <> name;
        UPDATE oslp_device SET device_uid = uid, sequence_number = coalesce(number, sequence_number)
            FROM handed_back WHERE device_identification = name AND uid IS NOT NULL;
    END IF;
    IF to_regclass('ssld') IS NOT NULL THEN
        UPDATE device SET network_address = address FROM handed_back
            WHERE device_identification = name AND network_address IS DISTINCT FROM address;
        FOR unknown IN SELECT name FROM handed_back EXCEPT SELECT device_identification FROM device LOOP
            RAISE WARNING 'GXF has no device %: add it there', unknown;
        END LOOP;
    END IF;
END
$$;
COMMIT;
"""


def _literal(text: str | None) -> str:
    """Returns the text as an SQL literal, with every unusual character escaped.

    It is in ASCII and has no quotes inside, so that no encoding or setting can change where it ends.
    """
    if text is None:
        return "NULL"
    escaped = re.sub(r"[^A-Za-z0-9_.:+/=-]", lambda match: f"\\U{ord(match.group()):08X}", text)
    return f"E'{escaped}'"


def script(connection: Connection) -> Iterator[str]:
    """Yields, piece by piece, the SQL that gives GXF each controller's address, UID and sequence number."""
    columns = device.c[
        "identification", "host", "network_address", "overrides_host", "device_uid", "sequence_number"
    ]
    query = select(*columns).where(devices.IS_PRESENT, device.c.device_type.is_distinct_from(LIGHT_SENSOR))
    yield _START
    for rows in connection.execute(query.order_by(device.c.id)).partitions(_ROWS_AT_ONCE):
        yield "INSERT INTO handed_back VALUES\n" + ",\n".join(map(_sql_values, rows)) + ";\n"
    yield _END


def _sql_values(row: AnyRow) -> str:
    """Returns one device as a row of the table handed_back, in SQL."""
    address = address_to_dial(_if_fits_gxf(row.host), _if_fits_gxf(row.network_address), row.overrides_host)
    sequence_number = "NULL" if row.sequence_number is None else int(row.sequence_number)
    return f"({_literal(row.identification)}, {_literal(address)}, {_literal(row.device_uid)}, {sequence_number})"


def _if_fits_gxf(address: str | None) -> str | None:
    """Returns the address, or None if it is too long for GXF's column."""
    return address if address and len(address) <= _LONGEST_ADDRESS else None
