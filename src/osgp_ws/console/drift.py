"""The fleet's drift, and reading the fleet again."""

from functools import partial
from typing import Any

from starlette.responses import Response

from osgp_ws.calendar import deviations
from osgp_ws.console.shared import device_filters, wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.drift import configurations, fleet_summary
from osgp_ws.drift.configurations import DriftStatus
from osgp_ws.drift.fleet_summary import Subject
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.rollout import kinds, planning
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.database.paging import keyset_page

PAGE_SIZE = 50


def _subject(text: str | None) -> Subject:
    """Returns the subject that the text names, the configuration by default."""
    if text and text not in list(Subject):
        raise Problem(f"there is no drift of {text}")
    return Subject(text or Subject.CONFIGURATION)


async def table(view: PageView) -> Response:
    subject = _subject(view.query.get("of"))
    if subject is Subject.CONFIGURATION:
        return await _configuration_drift(view)
    return await _fleet_summary(view, subject)


async def _configuration_drift(view: PageView) -> Response:
    """Shows a page of the devices whose configuration has the asked drift status, and the count of each status."""
    status = view.query.get("status", DriftStatus.DRIFTED)
    if status not in list(DriftStatus):
        raise Problem(f"there is no status {status}")
    translations = view.intake.translations
    selection = device_filters.read_filter(view)

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        fetch = partial(
            configurations.with_status,
            connection,
            scope,
            translations,
            DriftStatus(status),
            after=view.query.get("after"),
            selection=selection,
        )
        page = keyset_page(fetch, PAGE_SIZE, lambda last: last.device)
        return {"summaries": page.items, "after": page.next_cursor}

    return await view.page(
        "drift",
        **await view.read(gather),
        shown=status,
        counts=await view.read(configurations.counts, selection),
        **await device_filters.filter_form(view),
        rate=planning.GENTLE_RATE,
    )


async def _fleet_summary(view: PageView, subject: Subject) -> Response:
    """Shows, for schedules or firmware, the devices that may lack what they were given, and what the fleet has."""

    def gather(connection: Connection, scope: Scope) -> dict[str, Any]:
        fetch = partial(
            deviations.FIND_DEVIATING[subject],
            connection,
            scope,
            device_filters.read_filter(view),
            after=view.query.get("after", ""),
        )
        page = keyset_page(fetch, PAGE_SIZE, lambda last: last.device)
        return {"deviations": page.items, "after": page.next_cursor}

    return await view.page(
        "drift_summary",
        **await view.read(gather),
        **await device_filters.filter_form(view),
        subject=subject,
        groups=await view.read(fleet_summary.GROUPS[subject]),
        rate=planning.GENTLE_RATE,
    )


async def read_fleet(view: PageView) -> Response:
    """Starts a rollout that only reads the subject from every device, and redirects to its page.

    A rollout belongs to one organisation, so an account of several starts one for each that has a device to read.
    """
    rate = wording.number(view.form.get("rate", ""), float) or planning.GENTLE_RATE
    survey = kinds.SURVEYS[_subject(view.form.get("of"))]()
    plans = await view.read(planning.plan_readings_of_fleet, survey, rate, view.account.name)
    numbers = [await view.write(plan.start) for plan in plans]
    return view.redirect(view.url("rollouts") if numbers[1:] else view.url("rollout", id=numbers[0]))
