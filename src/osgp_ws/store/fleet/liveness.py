"""How likely a device is to answer, as SQL on its row."""

from typing import Any

from sqlalchemy import BindParameter, ColumnElement, case, func, or_

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.queue.shares import Liveness
from osgp_ws.store.tables.fleet import device

# A controller in good order registers or reports at least once a day.
_LIVE_FOR = 36 * clock.HOUR
_CONTACTS = device.c["registered_at", "answered_at", "heard_at"]


def liveness_at(now: Millis | BindParameter[Any]) -> ColumnElement[int]:
    """Builds the SQL for a device's present `Liveness`. `now` is the present time, or a parameter for it."""
    # silent_at is when a call of ours last went unanswered.
    is_silent = device.c.silent_at.is_not(None) & ~_has_spoken_since(device.c.silent_at)
    return case(
        (is_silent, Liveness.SILENT.value),
        (_has_spoken_since(now - _LIVE_FOR), Liveness.LIVE.value),
        else_=Liveness.UNKNOWN.value,
    )


def _has_spoken_since(moment: Any) -> ColumnElement[bool]:
    return or_(*(func.coalesce(contact, 0) >= moment for contact in _CONTACTS))
