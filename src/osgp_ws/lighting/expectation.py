"""How a device's lights should stand by its schedule, and which of them do not."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.lighting.evidence import RelayAssessment
from osgp_ws.schedules.moments import Moment
from osgp_ws.schedules.year import Relay, Year


@dataclass(frozen=True, slots=True)
class ExpectedLightState:
    """What the schedule asks of one relay now."""

    # None before its first moment, and within a sensor's window.
    on: bool | None = None
    since: Millis = 0
    # Its last moment, which may only have repeated an earlier one.
    last_at: Millis = 0
    # When to look again.
    until: Millis | None = None


def of_lights(year: Year, indexes: list[int], now: Millis) -> dict[int, ExpectedLightState]:
    """Returns, by index, how each of these lights should stand now, if the schedule ever switches it."""
    relays = {index: year.relay(index) for index in indexes}
    return {index: _expected(relay, now) for index, relay in relays.items() if relay}


def _expected(relay: Relay, now: Millis) -> ExpectedLightState:
    """Works out from a relay's scheduled moments how it should stand now, and until when."""
    moments = [moment for moment in relay.moments if not moment.overruled]
    begun = _count_begun(moments, now)
    until = clock.to_millis(moments[begun].earliest) if begun < len(moments) else None
    changes_begun = _count_begun(relay.changes, now)
    if not begun or not changes_begun:
        return ExpectedLightState(until=until)
    change = relay.changes[changes_begun - 1]
    since = clock.to_millis(change.latest)
    if now < since:
        return ExpectedLightState(until=since)
    last_at = clock.to_millis(moments[begun - 1].latest)
    if now < last_at:
        return ExpectedLightState(change.on, since, since, last_at)
    return ExpectedLightState(change.on, since, last_at, until)


def _count_begun(moments: list[Moment], now: Millis) -> int:
    def earliest(moment: Moment) -> datetime:
        return moment.earliest

    return bisect_right(moments, clock.to_datetime(now), key=earliest)


def should_any_be_on(expected: Mapping[int, ExpectedLightState]) -> bool | None:
    wanted = [one.on for one in expected.values() if one.on is not None]
    return any(wanted) if wanted else None


def wrong_lights(
    states: Mapping[int, RelayAssessment], expected: Mapping[int, ExpectedLightState], should_be_on: bool
) -> dict[int, Millis]:
    """Returns the relays that should stand this way and are known not to, each with since when."""
    return {
        index: max(one.since, states[index].since)
        for index, one in expected.items()
        if one.on is should_be_on and states[index].on is (not should_be_on)
    }


def has_doubt(
    states: Mapping[int, RelayAssessment], expected: Mapping[int, ExpectedLightState], should_be_on: bool
) -> bool:
    """Whether a relay that should stand this way is in doubt."""
    return any(one.on is should_be_on and states[index].is_in_doubt for index, one in expected.items())
