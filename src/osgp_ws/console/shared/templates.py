"""The pages' templates, and the filters and constants that they can use."""

import re
from pathlib import Path
from typing import Any

import jinja2

from osgp_ws.console.shared import wording
from osgp_ws.model import clock
from osgp_ws.model.accounts.roles import ROLES
from osgp_ws.model.queue.requests import without_foreign_uids
from osgp_ws.model.queue.states import CANCELLABLE, RETRYABLE

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
    finalize=lambda value: "" if value is None else value,
)


@jinja2.pass_context
def _local_time(context: jinja2.runtime.Context, millis: clock.Millis) -> str:
    return wording.moment(millis, context["view"].zone)


@jinja2.pass_context
def _in_scope(context: jinja2.runtime.Context, text: str | None) -> str:
    return without_foreign_uids(text or "", context["view"].scope)


_TEMPLATES.filters |= {
    "iso": clock.iso,
    "moment": _local_time,
    "hours": wording.hours,
    "duration": wording.duration,
    "browser": wording.browser,
    "millis": clock.to_millis,
    "number": "{:,}".format,
    # For a text that may say which request won, on a device that organisations share.
    "in_scope": _in_scope,
    # Splits a CamelCase name, so that a line can break within it.
    "words": re.compile("(?=[A-Z])").split,
}
_TEMPLATES.tests |= {"list": lambda value: isinstance(value, list)}
_TEMPLATES.globals |= {
    "CANCELLABLE": CANCELLABLE,
    "RETRYABLE": RETRYABLE,
    "FAILURES": wording.FAILURES,
    "STAGES": wording.STAGES,
    "ROLES": ROLES,
}


def render(name: str, values: dict[str, Any]) -> str:
    return _TEMPLATES.get_template(f"{name}.html").render(values)
