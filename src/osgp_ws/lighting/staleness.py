"""A switching request is stale once the lights have switched since its intent, by an event or by the schedule."""

from collections.abc import Hashable
from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Connection, select

from osgp_ws.lighting import relays
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.relays import Switching, by_light
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.queue.intents import Outdated
from osgp_ws.schedules.forecast import timing_key, timing_of
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import AnyRow
from osgp_ws.store.database.lists import among
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

_SCHEDULES = select(*device.c["id", "light_schedule", "light_schedule_at"]).where(
    among(device.c.id, "ids"), device.c.light_schedule.is_not(None)
)


@dataclass(frozen=True, slots=True)
class Switch:
    """A switching request that is about to be sent."""

    device_id: int
    switching: Switching
    intent_at: Millis
    now: Millis
    settings: Settings


def check(connection: Connection, switch: Switch) -> None:
    """Raises Outdated if it is stale."""
    [outdated] = find(connection, [switch])
    if outdated:
        raise outdated


def find(connection: Connection, switches: list[Switch]) -> list[Outdated | None]:
    """Says of each why it is stale, if it is. It takes many at once, since most of a city's requests wait."""
    past = _SwitchingHistory(connection, {switch.device_id for switch in switches})
    return [past.switching_since(switch) for switch in switches]


class _SwitchingHistory:
    """When some devices have switched their lights."""

    def __init__(self, connection: Connection, device_ids: set[int]) -> None:
        self._knowledge = relays.of_devices(connection, device_ids)
        self._schedules = {row.id: row for row in connection.execute(_SCHEDULES, {"ids": device_ids})}
        self._records = devices.readable(connection, self._schedules) if self._schedules else {}
        # Devices that are alike share them.
        self._moments: dict[Hashable, list[Millis]] = {}

    def switching_since(self, switch: Switch) -> Outdated | None:
        """Says which event or scheduled moment has switched one of its lights since the intent, if any."""
        known = self._knowledge.get(switch.device_id)
        if known is None:
            return None
        lights = list(by_light(switch.switching, known.relays))
        for index, relay in known.evidence.relays.items():
            if index in lights and relay.switched_at > switch.intent_at:
                return Outdated.by_switching("an event", index, relay.switched_at)
        record = self._records.get(switch.device_id)
        if record is None:
            return None
        for index in lights:
            moments = self._moments_since(switch, self._schedules[record.id], record, index)
            if moments:
                return Outdated.by_switching("the schedule", index, moments[-1])
        return None

    def _moments_since(self, switch: Switch, kept: AnyRow, record: Device, index: int) -> list[Millis]:
        """Returns when the kept schedule has switched this relay, since the intent and since the device has it."""
        since = max(switch.intent_at, kept.light_schedule_at or 0)
        if not kept.light_schedule or since >= switch.now:
            return []
        request = ScheduleKind.LIGHT.request(kept.light_schedule)
        days = _days_around(since, switch.now)
        key = (timing_key(request, record, switch.settings), index, days)
        if key not in self._moments:
            moments = timing_of(request, record, switch.settings).moments(index, days)
            self._moments[key] = [clock.to_millis(one.latest) for one in moments if not one.overruled]
        return [at for at in self._moments[key] if since < at <= switch.now]


def _days_around(begins: Millis, ends: Millis) -> tuple[date, ...]:
    """Lists the days of a period, with two days to spare on either side, for time zones, offsets and windows."""
    first = clock.to_datetime(begins).date() - timedelta(days=2)
    return tuple(first + timedelta(days=n) for n in range((ends - begins) // clock.DAY + 6))
