"""The year of the demo's town: its groups, its schedules, a season and a holiday."""

from datetime import date

from osgp_ws.calendar import editing, named_schedules
from osgp_ws.calendar.editing import NewAssignment
from osgp_ws.calendar.periods import Period
from osgp_ws.demo.for_examples import ACTOR
from osgp_ws.demo.streets import LAMPS, OLD_TOWN, ORGANISATION
from osgp_ws.devices import groups
from osgp_ws.schedules import reading_words
from osgp_ws.schedules.patterns import PATTERNS
from osgp_ws.schedules.sun import DAY
from osgp_ws.store.database.connections import Database, read_clock
from osgp_ws.store.fleet.selection import Selection
from osgp_ws.store.queue.intake import Intake

_AVENUE = "Linden Avenue"
_ALL_NIGHT = "All night"
_SAVING = "Dark from one to five"
_HOLIDAY = "Holiday"
_SCHEDULES = {
    # What the lamps have already, so that nothing is sent to those whose faults the demo shows.
    _ALL_NIGHT: reading_words.read("All light relays: on at sunset, off at sunrise every day"),
    _SAVING: PATTERNS[_SAVING],
    _HOLIDAY: reading_words.read(
        "All light relays: on at sunset - 30 min, off at sunrise + 30 min every day"
    ),
}
_GROUPS = {
    OLD_TOWN: Selection(patterns={"district": [OLD_TOWN]}),
    _AVENUE: Selection(patterns={"container_street": [_AVENUE]}),
    # It has no schedule, so that there is one to try things on.
    "Fairground": Selection([lamp.name for lamp in LAMPS if lamp.street == "Fairground"]),
}


def furnish(database: Database, intake: Intake) -> None:
    for name, content in _SCHEDULES.items():
        database.write(named_schedules.add, ACTOR, ORGANISATION, name, content)
    for name, members in _GROUPS.items():
        database.write(groups.add, ACTOR, ORGANISATION, name, members)
    for schedule, group, period in _assignments(editing.today(database.read(read_clock), intake.settings)):
        asked = NewAssignment(
            schedule=schedule, group=group, organisation=ORGANISATION, period=period, allows_dark=False
        )
        database.write(database.read(editing.plan_assigning, ACTOR.scope, intake, asked).save, ACTOR, False)


def _assignments(today: date) -> list[tuple[str, str, Period | None]]:
    """The exceptions lie ahead, so that the demo begins the same on any day."""
    season = Period(today + 14 * DAY, today + 134 * DAY, is_yearly=True)
    holiday = Period(today + 40 * DAY, today + 42 * DAY, is_yearly=True)
    return [
        (_ALL_NIGHT, OLD_TOWN, None),
        (_ALL_NIGHT, _AVENUE, None),
        (_SAVING, OLD_TOWN, season),
        (_HOLIDAY, OLD_TOWN, holiday),
        (_HOLIDAY, _AVENUE, holiday),
    ]
