"""The filters on devices that several pages share."""

from typing import Any

from osgp_ws.console.shared.page_view import PageView
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import NO_PROTOCOL_NAME
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.store.fleet.selection import Selection

PAGE_SIZE = 50
# By query parameter, the fields in which several values can be typed.
PLACE_FIELDS = {"district": "district", "municipality": "container_municipality", "city": "container_city"}
_MOST_VALUES = 50


def typed_filters(view: PageView) -> dict[str, Any]:
    """Returns the query's filters as a form shows them, and as a link passes them on."""
    places = {name: ", ".join(view.several(name)) for name in PLACE_FIELDS}
    return (
        view.filters("q", "organisation")
        | places
        | {name: view.several(name) for name in ("protocol", "group")}
    )


def read_filter(view: PageView) -> Selection:
    """Returns the devices that the query's filters select. `q` is any part of an identification or alias."""
    typed = typed_filters(view)
    return Selection(
        search=f"*{typed['q'][:200]}*" if typed["q"] else None,
        holder=typed["organisation"],
        protocols=typed["protocol"],
        groups=typed["group"],
        patterns={
            field: values_in(typed[name]) for name, field in PLACE_FIELDS.items() if values_in(typed[name])
        },
    )


def values_in(text: str) -> list[str]:
    """Returns the values in a field that takes several, with commas between them. A ? stands for a comma in one."""
    values = list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))
    if len(values) > _MOST_VALUES:
        raise Problem(f"a filter takes at most {_MOST_VALUES} values")
    return values


async def filter_form(view: PageView) -> dict[str, Any]:
    """Returns what a template needs to draw the filter form: its present values, and its choices."""
    return {
        "filters": typed_filters(view),
        "protocols": [*DeviceProtocol, NO_PROTOCOL_NAME],
        "organisations": await view.organisations(),
        "group_names": await view.group_names(),
    }
