"""The form that makes or changes a named schedule: in rows, or in words."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from starlette.responses import Response

from osgp_ws.calendar import editing, named_schedules
from osgp_ws.calendar.editing import Revision
from osgp_ws.calendar.impact import LeavesDark
from osgp_ws.calendar.named_schedules import NamedSchedule
from osgp_ws.console.calendar import confirming, schedule_rows, schedules
from osgp_ws.console.calendar.schedule_rows import Boxes
from osgp_ws.console.shared import forms, wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import NotFound, Problem, StoreUnavailable
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.operations.schedules import SETTING
from osgp_ws.schedules import confirmed, schedule_words
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.patterns import PATTERNS
from osgp_ws.soap.queue import schedule_files
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import visibility

_FIELDS = ("name", "organisation", "based_on", "allow_dark")
_SOURCES = ("name", "copy", "device", "kind", "pattern", "organisation")


@dataclass(frozen=True)
class _Draft:
    """What the form holds. It is in words if it has no rows."""

    given: dict[str, str]
    kind: ScheduleKind
    rows: list[Boxes] | None
    words: str = ""

    @classmethod
    def of(cls, given: dict[str, str], content: ScheduleContent, *, in_words: bool = False) -> "_Draft":
        if in_words or len(content.rows) > schedule_rows.MOST_ROWS:
            return cls(given, content.kind, None, "\n".join(schedule_words.lines(content)))
        return cls(given, content.kind, list(map(schedule_rows.boxes_of, content.rows)))

    @classmethod
    def entered(cls, view: PageView) -> "_Draft":
        kind = ScheduleKind.TARIFF if view.form.get("kind") == ScheduleKind.TARIFF else ScheduleKind.LIGHT
        rows = None if "words" in view.form else schedule_rows.entered(view.form)
        return cls(forms.entered(view, *_FIELDS), kind, rows, view.form.get("words", ""))

    def content(self) -> ScheduleContent:
        if self.rows is None:
            return schedule_files.as_content(schedule_files.read(self.words.encode(), "utf-8"))
        return schedule_rows.content_of(self.kind, self.rows)


async def _edited(view: PageView) -> NamedSchedule | None:
    """Returns the schedule that the address names, or None if the form is for a new one."""
    name = view.query.get("name")
    return await view.read(named_schedules.get, name, view.query.get("organisation")) if name else None


async def show(view: PageView) -> Response:
    """Shows the form: as it was when its login ended, or else with what the address says to start from."""
    if view.form:
        return await _form(view, _Draft.entered(view))
    return await _form(
        view, await view.read(_first_draft, view.filters(*_SOURCES), view.query_number("version"))
    )


def _first_draft(connection: Connection, scope: Scope, source: dict[str, str], number: int | None) -> _Draft:
    """Returns the draft of a schedule to edit or copy, of what a device holds, or else of a common pattern."""
    given = dict.fromkeys(_FIELDS, "") | {"organisation": source["organisation"]}
    if source["name"] or source["copy"]:
        schedule = named_schedules.get(
            connection, scope, source["name"] or source["copy"], source["organisation"]
        )
        versions = named_schedules.versions(connection, schedule)
        version = named_schedules.version_numbered(versions, number or schedule.version.number)
        if source["name"]:
            given |= {"name": schedule.name, "based_on": str(schedule.version.number)}
        return _Draft.of(given | {"organisation": schedule.organisation}, version.content)
    if source["device"]:
        entry = visibility.get(connection, scope, source["device"])
        kind = ScheduleKind.TARIFF if source["kind"] == ScheduleKind.TARIFF else ScheduleKind.LIGHT
        entries = confirmed.of_device(connection, entry.device.id)[kind].entries
        if not entries:
            raise NotFound(f"no {kind} schedule of {source['device']} is known")
        holder = scope.holder(SETTING[kind].permission, entry.rights) or ""
        return _Draft.of(given | {"organisation": holder}, confirmed.content(entry.device, kind, entries))
    pattern = source["pattern"] if source["pattern"] in PATTERNS else ""
    return _Draft.of(given | {"name": pattern}, PATTERNS[pattern or next(iter(PATTERNS))])


async def _form(view: PageView, draft: _Draft, problem: Problem | None = None, focus: int = 0) -> Response:
    """Shows the form with the draft's year. `focus` is the number of the row that gets the cursor."""
    schedule = await _edited(view)
    try:
        year: dict[str, Any] = {"unfinished": None}
        year["drawn"] = await view.read(
            schedules.drawing, view.settings, draft.given["organisation"], draft.content(), view.today
        )
    except StoreUnavailable:
        raise
    except Problem as unfinished:
        year = {"unfinished": wording.sentence(unfinished)}
    return await view.page(
        "calendar/schedule_form",
        400 if problem else 200,
        schedule=schedule,
        address=_address(view, schedule, "schedules/edit"),
        draft=draft,
        organisations=[schedule.organisation] if schedule else await view.organisations(),
        choices=schedule_rows,
        focus=focus,
        offers_dark=isinstance(problem, LeavesDark) or bool(draft.given["allow_dark"]),
        problem=problem and wording.sentence(problem),
        **year,
    )


def _address(view: PageView, schedule: NamedSchedule | None, path: str) -> str:
    return (
        view.url(path, name=schedule.name, organisation=schedule.organisation) if schedule else view.url(path)
    )


async def submit(view: PageView) -> Response:
    draft = _Draft.entered(view)
    return await forms.or_again(_act(view, draft), partial(_form, view, draft))


async def _act(view: PageView, draft: _Draft) -> Response:
    """Does what the button that was pressed says. Only saving and removing change anything."""
    action = view.form.get("action", "")
    rows = draft.rows or []
    if action == "save" or confirming.is_confirmed(view):
        return await _save(view, draft)
    if action == "remove":
        await view.write(editing.remove_schedule, view.query.get("name", ""), view.query.get("organisation"))
        return await view.done(f"Removed schedule {view.query.get('name')}.", view.url("schedules"))
    if action in ("show", "in-words"):
        return await _form(view, _Draft.of(draft.given, draft.content(), in_words=action == "in-words"))
    if action == "add-row" and len(rows) < schedule_rows.MOST_ROWS:
        added = schedule_rows.blank(rows[-1] if rows else None)
        return await _form(view, replace(draft, rows=[*rows, added]), focus=len(rows) + 1)
    if action.startswith("drop-row-"):
        kept = {number: row for number, row in enumerate(rows, 1) if action != f"drop-row-{number}"}
        dropped = min(set(range(1, len(rows) + 2)).difference(kept))
        return await _form(view, replace(draft, rows=list(kept.values())), focus=min(dropped, len(kept)))
    return await _form(view, draft)


async def _save(view: PageView, draft: _Draft) -> Response:
    """Saves a new schedule, or the next version of one. If devices would change, it first shows which."""
    given = draft.given
    content = draft.content()
    schedule = await _edited(view)
    if schedule is None:
        if not given["organisation"]:
            raise Problem("choose the organisation that it belongs to")
        added = await view.write(named_schedules.add, given["organisation"], given["name"], content)
        return await view.done(f"Added schedule {added.name}.", _address(view, added, "schedules/show"))
    based_on = wording.number(given["based_on"], int) or 0
    # So that saving once more is a choice to replace that version.
    given["based_on"] = str(schedule.version.number)
    editing.check_not_overtaken(schedule, based_on, content)
    revision = Revision(name=given["name"], content=content, allows_dark=bool(given["allow_dark"]))
    edit = await view.read(editing.plan_revising, view.intake, schedule, revision)
    if edit.impact.concerned and not confirming.is_confirmed(view):
        entered = given | {"words": "\n".join(schedule_words.lines(content))}
        return await confirming.ask(view, edit, f"Change {schedule.name}?", entered, view.here)
    saved = await confirming.save(view, edit)
    notice = f"Schedule {saved.name} is at version {saved.version.number}."
    return await view.done(notice, _address(view, saved, "schedules/show"))
