"""The fleet's drift, and reading the fleet again."""

from starlette.responses import Response

from osgp_ws.console.shared import wording
from osgp_ws.console.shared.page_view import PageView
from osgp_ws.drift import configurations, fleet_summary
from osgp_ws.drift.configurations import DriftStatus
from osgp_ws.drift.fleet_summary import Subject
from osgp_ws.model.errors import Problem
from osgp_ws.rollout import kinds, planning
from osgp_ws.store.fleet.selection import Selection

PAGE_SIZE = 50


def _subject(text: str | None) -> Subject:
    if text and text not in list(Subject):
        raise Problem(f"there is no drift of {text}")
    return Subject(text or Subject.CONFIGURATION)


async def _holdings(view: PageView, subject: Subject) -> Response:
    found = await view.store.read(
        fleet_summary.FIND_DEVIATING[subject], PAGE_SIZE, view.query.get("after", "")
    )
    groups = await view.store.read(fleet_summary.GROUPS[subject])
    return await view.page(
        "holdings",
        subject=subject,
        found=found,
        has_more=len(found) == PAGE_SIZE,
        groups=groups,
        rate=planning.GENTLE_RATE,
    )


async def table(view: PageView) -> Response:
    subject = _subject(view.query.get("of"))
    if subject is not Subject.CONFIGURATION:
        return await _holdings(view, subject)
    status = view.query.get("status", DriftStatus.DRIFTED)
    if status not in list(DriftStatus):
        raise Problem(f"there is no status {status}")
    translations = view.backend.intake.translations
    after = view.query.get("after")
    found = await view.store.read(configurations.listed, translations, DriftStatus(status), PAGE_SIZE, after)
    return await view.page(
        "drift",
        found=found,
        shown=status,
        has_more=len(found) == PAGE_SIZE,
        counts=await view.store.read(configurations.counts),
        rate=planning.GENTLE_RATE,
    )


async def read_fleet(view: PageView) -> Response:
    rate = wording.number(view.form.get("rate", ""), float) or planning.GENTLE_RATE
    survey = kinds.SURVEYS[_subject(view.form.get("of"))]()
    plan = await view.store.read(planning.plan_reading, survey, Selection(), None, rate, view.operator.name)
    return view.redirect(view.url("rollout", id=await view.store.write(plan.start)))
