"""GXF's events, of which a repeat reads only the new ones; and the work that GXF had yet to do."""

from collections.abc import Collection, Iterator
from typing import Any

from osgp_ws.imports.gxf.report import NO_DEVICE, Report
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing.gxf_batches import EVENT_TYPES

# Events are numbered before they are committed, so a snapshot can lack some below its highest id.
_OVERLAP = 10_000
_IS_VALID = f"event BETWEEN 0 AND {len(EVENT_TYPES) - 1} AND date_time BETWEEN '0001-01-02' AND '9999-12-30'"
_COUNTS = f"""SELECT device_identification, count(*) AS total, count(*) FILTER (WHERE {_IS_VALID}) AS valid
    FROM event GROUP BY 1 ORDER BY 1"""
_MARK = "SELECT id, device_identification, date_time FROM event"
# By device, since most indexes here begin with it.
_WANTED = f"""SELECT device_identification, id, floor(extract(epoch FROM date_time) * 1000)::bigint AS at,
    event, index, description FROM event
    WHERE {_IS_VALID} AND (id > %s OR device_identification IN (SELECT unnest(%s::text[])))
    ORDER BY device_identification COLLATE "C", id"""
_NOT_RUN = {0: "NEW", 1: "PENDING", 4: "RETRY"}


def account_for(core: Snapshot, report: Report, taken: Collection[str]) -> None:
    for name, total, valid in core.query(_COUNTS):
        if name not in taken:
            report.leave_out("event", name, NO_DEVICE, f"{total} event(s)", total)
        elif odd := total - valid:
            report.leave_out("event", name, "an unknown type, or no valid time", f"{odd} event(s)", odd)


def newest(core: Snapshot) -> list[Any]:
    """The mark for the next time."""
    return [value for row in core.query(f"{_MARK} ORDER BY id DESC LIMIT 1") for value in row]


def since(core: Snapshot, mark: list[Any], taken: Collection[str], new: list[str]) -> Iterator[Any]:
    """Those after the mark, and all of the `new` devices. Another database's mark counts for nothing."""
    is_its = mark and mark in [list(row) for row in core.query(f"{_MARK} WHERE id = %s", mark[0])]
    wanted = (mark[0] - _OVERLAP, new) if is_its else (-(2**63), [])
    return (row for row in core.query(_WANTED, *wanted) if row[0] in taken)


def list_unfinished(core: Snapshot, report: Report) -> None:
    ended = 0
    for row in core.rows("scheduled_task", "scheduled_time, 1"):
        if row.status not in _NOT_RUN:
            ended += 1
            continue
        report.tasks.append(row._asdict() | {"status": _NOT_RUN[row.status]})
        what = f"{row.message_type} at {row.scheduled_time} UTC, as {row.correlation_uid}"
        report.leave_out("scheduled_task", row.device_identification, "not yet run: send it again", what)
    if ended:
        report.leave_out("scheduled_task", "", "it has ended", f"{ended} task(s)", ended)
    for name, version in core.rows(table := "ssld_pending_firmware_update"):
        report.leave_out(table, name, "an update under way: ask for the device's version", version)
