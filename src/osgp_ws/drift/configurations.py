"""What each device was last asked to hold, beside what it last reported. Both outlive their requests."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select

from osgp_ws.drift.tables import drift, reading
from osgp_ws.logs import log
from osgp_ws.model import stored
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.protocols.device_values import (
    Comparison,
    ConfigurationReading,
    DeviceValues,
    ValueFormatter,
    differing,
    side_by_side,
)
from osgp_ws.operations.configuration import TO_CONFIGURE
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared, Upsert
from osgp_ws.store.fleet.selection import EVERY_DEVICE, Selection
from osgp_ws.store.fleet.visibility import is_visible
from osgp_ws.store.tables.fleet import device

_DRIFT_ROWS = Prepared(select(drift).where(among(drift.c.device_id, "ids")))
# Stored values are in a protocol's own terms, so they mean nothing once the device has another protocol.
_IS_CURRENT = (drift.c.protocol == device.c.protocol) & device.c.removed_at.is_(None)
_SAVE_DRIFT = Upsert(drift)
_SAVE_READING = Upsert(reading)

# Earlier and newly asked values merged, by the id() of each of the two.
_MergeCache = dict[tuple[int, int], DeviceValues]


class DriftStatus(StrEnum):
    DRIFTED = "drifted"
    # Asked for something since it was last read.
    UNREAD = "unread"
    MATCHING = "matching"


class ConfigurationUpdate(NamedTuple):
    """News of one device's configuration: values that it was asked to hold, a reading, or both."""

    device_id: int
    protocol: str
    asked: DeviceValues
    reading: ConfigurationReading | None = None
    # What is asked for was seen in the device's last reading.
    is_held: bool = False


@dataclass(slots=True)
class Summary:
    """One device in a list of drift."""

    device: str
    protocol: str
    status: DriftStatus
    asked_at: Millis
    read_at: Millis | None
    # Those that differed at the last reading, and have not been asked for since.
    fields: list[str]


@dataclass(slots=True)
class Field:
    """One configuration field of one device, as it was asked for and as it was reported."""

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
    """The drift of one device, field by field."""

    device: str
    status: DriftStatus | None
    asked_at: Millis | None
    read_at: Millis | None
    fields: list[Field]


def record(transaction: Transaction, changes: Sequence[ConfigurationUpdate]) -> None:
    """Stores what devices were asked to hold and what they reported, and updates their drift status.

    The devices must be locked.
    """
    changes = [change for change in changes if change.asked or change.reading]
    if not changes:
        return
    connection = transaction.connection
    now = transaction.now
    device_ids = [change.device_id for change in changes]
    stored_rows = {row.device_id: row._asdict() for row in _DRIFT_ROWS.rows(connection, ids=device_ids)}
    drift_rows = []
    reading_rows = []
    merge_cache: _MergeCache = {}
    for change in changes:
        row = _starting_row(stored_rows.get(change.device_id), change)
        if change.asked:
            row = _with_asked(row, change.asked, now, merge_cache)
        if change.reading:
            row["differing"] = differing(row["asked"], change.reading.held)
            reading_rows.append(
                {"device_id": change.device_id, "at": now, "result": stored.dump(change.reading)}
            )
        if row["asked"]:
            drift_rows.append(row | {"status": _device_status(row["differing"], change)})
    _SAVE_DRIFT.write(connection, drift_rows)
    _SAVE_READING.write(connection, reading_rows)


def _starting_row(stored_row: dict[str, Any] | None, change: ConfigurationUpdate) -> dict[str, Any]:
    """Returns the device's stored drift row, or a blank one if it has none that is for its present protocol."""
    if stored_row and stored_row["protocol"] == change.protocol and stored_row["asked"]:
        return stored_row
    return {"device_id": change.device_id, "protocol": change.protocol, "asked": {}, "differing": []}


def _with_asked(
    row: dict[str, Any], asked: DeviceValues, now: Millis, merge_cache: _MergeCache
) -> dict[str, Any]:
    """Returns the drift row with these values added to those asked for. They no longer count as differing."""
    all_asked = asked
    if row["asked"]:
        # Devices that had the same and are asked the same share one object, so that it is encoded once.
        all_asked = merge_cache.setdefault((id(row["asked"]), id(asked)), row["asked"] | asked)
    still_differing = [term for term in row["differing"] or () if term not in asked]
    return row | {"asked": all_asked, "asked_at": now, "differing": still_differing}


def _device_status(differing_terms: list[str], change: ConfigurationUpdate) -> DriftStatus:
    if differing_terms:
        return DriftStatus.DRIFTED
    if change.reading or change.is_held:
        return DriftStatus.MATCHING
    return DriftStatus.UNREAD


def last_readings(
    connection: Connection, device_ids: Collection[int]
) -> dict[int, tuple[Millis, ConfigurationReading]]:
    """Returns the time and content of each device's last reading, by device id.

    A damaged one counts as none: reading the device again mends it.
    """
    readings = {}
    query = select(reading).where(among(reading.c.device_id, "ids"))
    for row in connection.execute(query, {"ids": device_ids}):
        try:
            readings[row.device_id] = (row.at, stored.load(ConfigurationReading, row.result))
        except stored.Damaged as error:
            log.error("a stored value is damaged", device_id=row.device_id, cause=str(error))
    return readings


def _may_be_read(scope: Scope) -> ColumnElement[bool]:
    """Returns the condition, on the device table, that the scope may read the device's configuration."""
    return is_visible(scope, device.c.id, TO_CONFIGURE)


def with_status(
    connection: Connection,
    scope: Scope,
    formatters: Mapping[str, ValueFormatter],
    status: DriftStatus,
    limit: int | None = None,
    after: str | None = None,
    selection: Selection = EVERY_DEVICE,
) -> list[Summary]:
    """Returns the scope's devices that have this status, in order of identification and starting after `after`.

    A device that was never asked for anything cannot drift, and is in no list.
    """
    query = (
        select(device.c.identification, *drift.c["protocol", "asked_at", "differing"], reading.c.at)
        .select_from(drift.join(device).outerjoin(reading))
        .where(
            _IS_CURRENT,
            _may_be_read(scope),
            *selection.narrowing(connection, scope),
            drift.c.status == status,
            device.c.identification > (after or ""),
        )
    )
    summaries = []
    for row in connection.execute(query.order_by(device.c.identification).limit(limit)):
        labels = list(map(formatters[row.protocol].label, row.differing or ()))
        summaries.append(
            Summary(
                device=row.identification,
                protocol=row.protocol,
                status=status,
                asked_at=row.asked_at,
                read_at=row.at,
                fields=labels,
            )
        )
    return summaries


def of_device(connection: Connection, formatters: Mapping[str, ValueFormatter], subject: Device) -> Detail:
    """Returns what one device was asked to hold beside what it last reported. `formatters` are by protocol."""
    row = connection.execute(select(drift).filter_by(device_id=subject.id, protocol=subject.protocol)).first()
    read_at, last_reading = last_readings(connection, [subject.id]).get(subject.id, (None, None))
    formatter = formatters.get(subject.protocol)
    return Detail(
        device=subject.identification,
        status=DriftStatus(row.status) if row else None,
        asked_at=row.asked_at if row else None,
        read_at=read_at,
        fields=_compare_fields(formatter, row, last_reading) if formatter else [],
    )


def _compare_fields(
    formatter: ValueFormatter, drift_row: AnyRow | None, last_reading: ConfigurationReading | None
) -> list[Field]:
    """Returns each field that was asked for or reported, with both values and its status."""
    asked: DeviceValues = {}
    drifted_labels: set[str] = set()
    if drift_row:
        asked = drift_row.asked or {}
        drifted_labels = {formatter.label(term) for term in drift_row.differing or ()}
    held = last_reading.held if last_reading else {}
    return [
        Field(
            field=comparison.field,
            status=_field_status(comparison, drifted_labels),
            asked=comparison.asked,
            reported=comparison.reported,
            asked_raw=comparison.asked_raw,
            reported_raw=comparison.reported_raw,
        )
        for comparison in side_by_side(formatter, asked, held)
    ]


def _field_status(comparison: Comparison, drifted_labels: set[str]) -> DriftStatus | None:
    if not comparison.asked:
        return None
    if comparison.field in drifted_labels:
        return DriftStatus.DRIFTED
    # It differs without having drifted if it was asked for after the last reading.
    return DriftStatus.UNREAD if comparison.differs else DriftStatus.MATCHING


def counts(
    connection: Connection, scope: Scope, selection: Selection = EVERY_DEVICE
) -> dict[DriftStatus, int]:
    """Returns the number of the scope's devices with each status."""
    query = select(drift.c.status, func.count()).join(device).where(_IS_CURRENT, _may_be_read(scope))
    query = query.where(*selection.narrowing(connection, scope))
    count_by_status = dict(connection.execute(query.group_by(drift.c.status)).all())
    return {status: count_by_status.get(status, 0) for status in DriftStatus}
