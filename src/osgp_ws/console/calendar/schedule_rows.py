"""A schedule's rows as the boxes of a form, and back."""

import re
from datetime import date

from starlette.datastructures import MultiDict

from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.light_schedules import ActionTimeType, WeekDayType
from osgp_ws.schedules import schedule_words
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.reading_words import day_of, time_of_day
from osgp_ws.schedules.rows import USUAL_WINDOW, Row, may_switch_on

Boxes = dict[str, str]

# A form has at most 1,000 fields, so a longer schedule is edited in words.
MOST_ROWS = 70
BOXES = (
    "relay",
    "goes",
    "when",
    "time",
    "offset",
    "days",
    "first",
    "last",
    "dim",
    "before",
    "after",
    "burn",
    "use",
)
WHEN = {
    "time": "at a time",
    "sunset": "at sunset",
    "sunrise": "at sunrise",
    "sensor-sunset": "by sensor around sunset",
    "sensor-sunrise": "by sensor around sunrise",
}
DAYS = schedule_words.DAYS | {WeekDayType.ABSOLUTEDAY: "on one date"}


def blank(like: Boxes | None) -> Boxes:
    """Returns the boxes of a new row, for the same relay and days as the one before it."""
    kept = {name: like[name] for name in ("relay", "days")} if like else {"relay": "0", "days": "ALL"}
    return dict.fromkeys(BOXES, "") | {"goes": "off", "when": "time", "use": "yes"} | kept


def entered(form: MultiDict) -> list[Boxes]:
    """Returns the rows of a form that was sent, as they were typed."""
    count = len([name for name in form if name.startswith("relay-")])
    return [{box: form.get(f"{box}-{number}", "").strip() for box in BOXES} for number in range(1, count + 1)]


def boxes_of(row: Row) -> Boxes:
    sun = row.trigger.lower()
    before, after = map(str, row.window) if row.window else ("", "")
    return {
        "relay": str(row.relay),
        "goes": "on" if row.on else "off",
        "when": "time" if row.is_fixed else f"sensor-{sun}" if row.is_by_sensor else sun,
        "time": row.time.isoformat("seconds" if row.time.second else "minutes") if row.time else "",
        "offset": schedule_words.in_minutes(row.offset) if row.offset else "",
        "days": row.days,
        "first": str(row.first_day or ""),
        "last": str(row.last_day or ""),
        "dim": str(row.dim or ""),
        "before": before,
        "after": after,
        "burn": schedule_words.in_minutes(row.shortest_burn) if row.shortest_burn else "",
        "use": "yes" if row.is_enabled else "",
    }


def content_of(kind: ScheduleKind, rows: list[Boxes]) -> ScheduleContent:
    """Returns the schedule that the rows make. A Problem names the first row that cannot be used."""
    labelled = []
    for number, boxes in enumerate(rows, 1):
        try:
            labelled.append((f"row {number}", _row_of(kind, boxes)))
        except Problem as problem:
            raise Problem(f"row {number}: {problem}") from None
    return ScheduleContent.checked(kind, labelled)


def _row_of(kind: ScheduleKind, boxes: Boxes) -> Row:
    """Reads one row. A box that its other choices hide is passed over."""
    if boxes["when"] not in WHEN or boxes["days"] not in DAYS or boxes["goes"] not in ("on", "off"):
        raise Problem("it has a choice that the form does not offer")
    is_fixed = boxes["when"] == "time"
    is_by_sensor = boxes["when"].startswith("sensor-")
    is_on = boxes["goes"] == "on"
    if is_fixed and not boxes["time"]:
        raise Problem("give it a time")
    first_day, last_day = _dates(boxes)
    return Row(
        relay=round(_number(boxes["relay"])),
        on=is_on,
        dim=round(_number(boxes["dim"].removesuffix("%"))) if is_on and boxes["dim"] else None,
        trigger=ActionTimeType.ABSOLUTETIME
        if is_fixed
        else ActionTimeType(boxes["when"].removeprefix("sensor-").upper()),
        time=time_of_day(boxes["time"]) if is_fixed else None,
        offset=0 if is_fixed or is_by_sensor else round(_number(boxes["offset"]) * 60),
        is_by_sensor=is_by_sensor,
        window=_window(boxes) if is_by_sensor else None,
        days=WeekDayType(boxes["days"]),
        first_day=first_day,
        last_day=last_day,
        shortest_burn=round(_number(boxes["burn"]) * 60) if may_switch_on(kind, is_on) else 0,
        is_enabled=bool(boxes["use"]),
    )


def _dates(boxes: Boxes) -> tuple[date | None, date | None]:
    first, last = (day_of(boxes[name]) if boxes[name] else None for name in ("first", "last"))
    if boxes["days"] != WeekDayType.ABSOLUTEDAY:
        return first, last
    if first is None:
        raise Problem("give it its date, under More")
    return first, None


def _window(boxes: Boxes) -> tuple[int, int]:
    before, after = (
        round(_number(boxes[name])) if boxes[name] else usual
        for name, usual in zip(("before", "after"), USUAL_WINDOW, strict=True)
    )
    return before, after


def _number(text: str) -> float:
    """Reads a number as people type one, such as "+ 15", "-7,5" or "15 min". A blank is 0."""
    plain = "".join(text.lower().split()).removesuffix("min").replace(",", ".").replace("\u2212", "-")
    if not re.fullmatch(r"[+-]?[0-9]{1,9}(\.[0-9]{1,9})?", plain or "0"):
        raise Problem(f"{text[:20]!r} is not a number")
    return float(plain or 0)
