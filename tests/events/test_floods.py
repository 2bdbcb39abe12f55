"""A device that chatters costs the same with each event, is limited, and hides nothing else."""

import pytest
import sqlalchemy

from osgp_ws.alarms import tables as alarm_tables
from osgp_ws.devices.registry import StoreRegistry
from osgp_ws.model import clock
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.messages.devices import EventType
from osgp_ws.store.database.group_commit import Store
from osgp_ws.store.tables import fleet as fleet_tables
from tests.support import lighting, relays
from tests.support.alarms import kinds, open_on, report
from tests.support.site import eventually

ON, OFF, FAULT = "LIGHT_EVENTS_LIGHT_ON", "LIGHT_EVENTS_LIGHT_OFF", "HARDWARE_FAILURE_RELAY"
# The default.
PER_HOUR = 300


def send(site, lamp, events):
    for start in range(0, len(events), 100):
        relays.deliver(site, relays.message(lamp, *events[start : start + 100]))


def stored(site, lamp):
    query = fleet_tables.event.select().where(fleet_tables.event.c.device_id == site.device(lamp).id)
    return [row.type for row in site.query(lambda connection: connection.execute(query).all())]


def test_a_flood_is_cut_off_and_says_what_it_has_lost(site):
    lamp = lighting.add_device(site, "oslp-2016")
    send(site, lamp, [(ON, 2), (OFF, 2)] * (PER_HOUR + 50))
    kept = stored(site, lamp).count(ON)
    # One more is allowed every 12 seconds.
    assert PER_HOUR <= kept < PER_HOUR + 10
    (alarm,) = open_on(site, lamp)
    assert alarm["kind"] == "event_flood"
    assert f"{PER_HOUR + 50 - kept} {ON}" in alarm["detail"]
    assert f'"device": "{lamp}"' in next(
        line for line in site.node.log.splitlines()[::-1] if "too many" in line
    )
    assert (
        f'osgp_ws_events_dropped_total{{type="{ON}"}}'
        in site.client.session.get(f"{site.node.url}/metrics").text
    )


def test_a_flood_hides_no_other_event_and_leaves_no_stale_state(site):
    lamp = lighting.add_device(site, "oslp-2016")
    send(site, lamp, [(OFF, 2), (ON, 2)] * (PER_HOUR + 50))
    report(site, lamp, "MONITOR_DOOR_OPENED")
    report(site, lamp, FAULT, index=3)
    assert kinds(site, lamp) == ["door_open", "event_flood", "relay_fault"]
    send(site, lamp, [(OFF, 2)] * 10 + [(OFF, 3)])
    assert (relays.shown(site, lamp), kinds(site, lamp)) == ("off", ["door_open", "event_flood"])
    assert "MONITOR_DOOR_OPENED" in stored(site, lamp)


def test_the_alarm_of_a_flood_ends_after_ten_calm_minutes(site):
    lamp = site.add_lamp()
    send(site, lamp, [("DIAG_EVENTS_GENERAL", 0)] * (PER_HOUR + 50))
    (alarm,) = open_on(site, lamp)
    earlier = alarm_tables.alarm.update().where(alarm_tables.alarm.c.id == alarm["id"])
    site.write(
        lambda transaction: transaction.execute(earlier.values(last_at=clock.now() - 10 * clock.MINUTE))
    )
    eventually(lambda: kinds(site, lamp) == [])


def test_a_fault_on_one_relay_outlasts_any_number_of_events_of_another(site):
    lamp = site.add_lamp()
    report(site, lamp, FAULT, index=3)
    send(site, lamp, [(FAULT, 2), (ON, 2)] * 100)
    send(site, lamp, [(OFF, 2)])
    assert kinds(site, lamp) == ["relay_fault"]
    send(site, lamp, [(ON, 3)])
    assert kinds(site, lamp) == []


def test_a_late_opening_finds_its_closing_behind_many_newer_events(site):
    lamp = site.add_lamp()
    report(site, lamp, "MONITOR_DOOR_CLOSED", minutes_ago=10)
    send(site, lamp, [(ON, 2), (OFF, 2)] * 100)
    report(site, lamp, "MONITOR_DOOR_OPENED", minutes_ago=20)
    assert kinds(site, lamp) == []


PATTERNS = {
    "beside a standing fault": ([(FAULT, 3)], [(ON, 2), (OFF, 2)]),
    "a fault that comes and goes": ([], [(FAULT, 2), (ON, 2)]),
    "a door beside a relay": ([("MONITOR_DOOR_OPENED", 0)], [(ON, 2), ("MONITOR_DOOR_OPENED", 0)]),
}


@pytest.mark.slow
@pytest.mark.parametrize("pattern", PATTERNS)
async def test_the_work_for_an_event_does_not_grow_with_the_past(new_site, pattern, monkeypatch):
    """Counted in steps of SQLite's virtual machine, which no other load changes."""
    monkeypatch.setenv("OSGP_WS_MAX_EVENTS_PER_HOUR", "1000000")
    site, steps = new_site(), []
    store = Store(site.settings)
    sqlalchemy.event.listen(
        store.database.writes,
        "connect",
        lambda driver, _: driver.set_progress_handler(lambda: steps.append(0), 10),
    )
    registry, name = StoreRegistry(store, site.settings), site.add_record()
    first, repeated = PATTERNS[pattern]

    async def cost_of(events):
        before = len(steps)
        for kind, relay in events:
            event = DeviceEvent(clock.now(), EventType(kind), "", relay, len(steps).to_bytes(16))
            await registry.record_events(await registry.named(name), [event])
        return len(steps) - before

    await cost_of(first + repeated * 50)
    early = await cost_of(repeated * 5)
    await cost_of(repeated * 300)
    late = await cost_of(repeated * 5)
    store.close()
    assert len(stored(site, name)) == len(first) + 720
    assert late <= 1.3 * early
