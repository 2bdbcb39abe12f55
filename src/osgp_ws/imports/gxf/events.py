"""Reads GXF's events, of which a repeated import takes only the new ones, and the work that GXF has yet to do."""

from collections.abc import Collection, Iterator
from typing import Any

from osgp_ws.imports.gxf.report import NO_DEVICE, GxfImportReport
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing.gxf_batches import EVENT_TYPES

# Events are numbered before they are committed, so a snapshot can lack some below its highest id.
_OVERLAP = 10_000
_LOWEST_ID = -(2**63)
_IS_VALID = f"event BETWEEN 0 AND {len(EVENT_TYPES) - 1} AND date_time BETWEEN '0001-01-02' AND '9999-12-30'"
_COUNTS_BY_DEVICE = f"""SELECT device_identification, count(*) AS total, count(*) FILTER (WHERE {_IS_VALID}) AS valid
    FROM event GROUP BY 1 ORDER BY 1"""
_SELECT_MARK = "SELECT id, device_identification, date_time FROM event"
# Ordered by device, since most indexes of our own event table begin with it.
_EVENTS_TO_IMPORT = f"""SELECT device_identification, id, floor(extract(epoch FROM date_time) * 1000)::bigint AS at,
    event, index, description FROM event
    WHERE {_IS_VALID} AND (id > %s OR device_identification IN (SELECT unnest(%s::text[])))
    ORDER BY device_identification COLLATE "C", id"""
_UNFINISHED_STATUSES = {0: "NEW", 1: "PENDING", 4: "RETRY"}


def account_for(core: Snapshot, report: GxfImportReport, imported_devices: Collection[str]) -> None:
    """Reports the events that are left out: those of devices that are not imported, and invalid ones."""
    for name, total, valid in core.query(_COUNTS_BY_DEVICE):
        invalid = total - valid
        if name not in imported_devices:
            report.leave_out("event", name, NO_DEVICE, f"{total} event(s)", total)
        elif invalid:
            report.leave_out(
                "event", name, "an unknown type, or no valid time", f"{invalid} event(s)", invalid
            )


def newest_mark(core: Snapshot) -> list[Any]:
    """Returns the id, device and time of GXF's newest event, from which the next import goes on. May be empty."""
    rows = list(core.query(f"{_SELECT_MARK} ORDER BY id DESC LIMIT 1"))
    return list(rows[0]) if rows else []


def read_since(
    core: Snapshot, mark: list[Any], imported_devices: Collection[str], new_devices: list[str]
) -> Iterator[Any]:
    """Returns the imported devices' events after the mark, and all events of the new devices.

    A mark that comes from another database counts for nothing, so then all events are read.
    """
    if mark and _has_marked_event(core, mark):
        marked_id, *_ = mark
        rows = core.query(_EVENTS_TO_IMPORT, marked_id - _OVERLAP, new_devices)
    else:
        rows = core.query(_EVENTS_TO_IMPORT, _LOWEST_ID, [])
    return (row for row in rows if row.device_identification in imported_devices)


def _has_marked_event(core: Snapshot, mark: list[Any]) -> bool:
    marked_id, *_ = mark
    return mark in [list(row) for row in core.query(f"{_SELECT_MARK} WHERE id = %s", marked_id)]


def report_unfinished_work(core: Snapshot, report: GxfImportReport) -> None:
    """Reports GXF's scheduled tasks and its firmware updates under way. None of them is imported."""
    ended = 0
    for row in core.rows("scheduled_task", "scheduled_time, 1"):
        if row.status not in _UNFINISHED_STATUSES:
            ended += 1
            continue
        report.tasks.append(row._asdict() | {"status": _UNFINISHED_STATUSES[row.status]})
        what = f"{row.message_type} at {row.scheduled_time} UTC, as {row.correlation_uid}"
        report.leave_out("scheduled_task", row.device_identification, "not yet run: send it again", what)
    if ended:
        report.leave_out("scheduled_task", "", "it has ended", f"{ended} task(s)", ended)
    table = "ssld_pending_firmware_update"
    for name, version in core.rows(table):
        report.leave_out(table, name, "an update under way: ask for the device's version", version)
