"""What each device was last asked to hold, beside what it last reported. Both outlive their requests."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import Connection, func, select

from osgp_ws.drift.tables import drift, reading
from osgp_ws.logs import log
from osgp_ws.model import stored
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.protocols.device_values import (
    ConfigurationReading,
    DeviceValues,
    ValueFormatter,
    differing,
    side_by_side,
)
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared, Upsert
from osgp_ws.store.tables.fleet import device

_KNOWN = Prepared(select(drift).where(among(drift.c.device_id, "ids")))
# Terms mean nothing once an operator has changed the device's protocol.
_IS_CURRENT = (drift.c.protocol == device.c.protocol) & device.c.removed_at.is_(None)
_DRIFT = Upsert(drift)
_READING = Upsert(reading)


class DriftStatus(StrEnum):
    DRIFTED = "drifted"
    # Asked for something since it was last read.
    UNREAD = "unread"
    MATCHING = "matching"


class ConfigurationChange(NamedTuple):
    device_id: int
    protocol: str
    asked: DeviceValues
    reading: ConfigurationReading | None = None
    # What is asked for was seen in the device's last reading.
    is_held: bool = False


@dataclass(slots=True)
class Summary:
    device: str
    protocol: str
    status: DriftStatus
    asked_at: Millis
    read_at: Millis | None
    # Those that differed at the last reading, and have not been asked for since.
    fields: list[str]


@dataclass(slots=True)
class Field:
    field: str
    # None, here and below, where nothing was ever asked for.
    status: DriftStatus | None
    asked: str | None
    reported: str | None
    # As the device has them, where those are in words.
    asked_raw: str | None
    reported_raw: str | None


@dataclass(slots=True)
class Detail:
    device: str
    status: DriftStatus | None
    asked_at: Millis | None
    read_at: Millis | None
    fields: list[Field]


def record(transaction: Transaction, news: Sequence[ConfigurationChange]) -> None:
    """The devices must be locked."""
    news = [one for one in news if one.asked or one.reading]
    if not news:
        return
    connection = transaction.connection
    now = transaction.now
    known = {row.device_id: row._asdict() for row in _KNOWN.rows(connection, ids=[n.device_id for n in news])}
    rows = []
    readings = []
    merged = dict[tuple[int, int], DeviceValues]()
    for device_id, protocol, asked, read, is_held in news:
        row: dict[str, Any] = known.get(device_id, {})
        if row.get("protocol") != protocol or not row["asked"]:
            row = {"device_id": device_id, "protocol": protocol, "asked": {}, "differing": []}
        if asked:
            still = [term for term in row["differing"] or () if term not in asked]
            # One object for all that had the same and are asked the same, so that it is encoded once.
            both = (
                merged.setdefault((id(row["asked"]), id(asked)), row["asked"] | asked)
                if row["asked"]
                else asked
            )
            row = row | {"asked": both, "asked_at": now, "differing": still}
        if read:
            row["differing"] = differing(row["asked"], read.held)
            readings.append({"device_id": device_id, "at": now, "result": stored.dump(read)})
        if row["asked"]:
            status = (
                DriftStatus.DRIFTED
                if row["differing"]
                else DriftStatus.MATCHING
                if read or is_held
                else DriftStatus.UNREAD
            )
            rows.append(row | {"status": status})
    _DRIFT.write(connection, rows)
    _READING.write(connection, readings)


def last_readings(
    connection: Connection, device_ids: Collection[int]
) -> dict[int, tuple[Millis, ConfigurationReading]]:
    """A damaged one counts as none: reading the device again mends it."""
    found = {}
    for row in connection.execute(
        select(reading).where(among(reading.c.device_id, "ids")), {"ids": device_ids}
    ):
        try:
            found[row.device_id] = (row.at, stored.load(ConfigurationReading, row.result))
        except stored.Damaged as error:
            log.error("a stored value is damaged", device_id=row.device_id, cause=str(error))
    return found


def listed(
    connection: Connection,
    formatters: Mapping[str, ValueFormatter],
    status: DriftStatus,
    limit: int | None = None,
    after: str | None = None,
) -> list[Summary]:
    """By identification. A device that was never asked for anything cannot drift, and is not here."""
    query = (
        select(device.c.identification, *drift.c["protocol", "asked_at", "differing"], reading.c.at)
        .select_from(drift.join(device).outerjoin(reading))
        .where(_IS_CURRENT, drift.c.status == status, device.c.identification > (after or ""))
    )
    found = []
    for row in connection.execute(query.order_by(device.c.identification).limit(limit)):
        labels = list(map(formatters[row.protocol].label, row.differing or ()))
        found.append(Summary(row.identification, row.protocol, status, row.asked_at, row.at, labels))
    return found


def of_device(connection: Connection, formatters: Mapping[str, ValueFormatter], known: Device) -> Detail:
    row = connection.execute(select(drift).filter_by(device_id=known.id, protocol=known.protocol)).first()
    read_at, read = last_readings(connection, [known.id]).get(known.id, (None, None))
    detail = Detail(
        known.identification,
        DriftStatus(row.status) if row else None,
        row.asked_at if row else None,
        read_at,
        [],
    )
    formatter = formatters.get(known.protocol)
    if formatter:
        drifted = set(map(formatter.label, (row and row.differing) or ()))
        for one in side_by_side(formatter, (row and row.asked) or {}, read.held if read else {}):
            status = (
                DriftStatus.DRIFTED
                if one.field in drifted
                else DriftStatus.UNREAD
                if one.differs
                else DriftStatus.MATCHING
            )
            values = (one.asked, one.reported, one.asked_raw, one.reported_raw)
            detail.fields.append(Field(one.field, status if one.asked else None, *values))
    return detail


def counts(connection: Connection) -> dict[DriftStatus, int]:
    query = select(drift.c.status, func.count()).join(device).where(_IS_CURRENT)
    found = dict(connection.execute(query.group_by(drift.c.status)).all())
    return {status: found.get(status, 0) for status in DriftStatus}
