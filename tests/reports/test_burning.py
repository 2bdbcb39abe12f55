"""Burning hours, and paging through events. Times are hours from the start of a day, 30 days ago."""

import os

import pytest
from sqlalchemy import insert

from osgp_ws.events import event_log
from osgp_ws.lighting import statuses
from osgp_ws.model import clock
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.fleet.devices import DeviceEvent
from osgp_ws.model.lighting import relays
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.model.messages.devices import EventType
from osgp_ws.reports import burning
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import event

START = clock.now() - 30 * clock.DAY
ON, OFF = EventType.LIGHT_EVENTS_LIGHT_ON, EventType.LIGHT_EVENTS_LIGHT_OFF
CUT, TARIFF = EventType.MONITOR_EVENTS_LOSS_OF_POWER, EventType.TARIFF_EVENTS_TARIFF_ON


def at(hour):
    return START + hour * clock.HOUR


def add(site, events, **values):
    """Each event is an hour and a type, and perhaps a relay and the hour of its arrival."""
    known, rows = site.device(site.add_record(device_type="SSLD", **values)), []
    for hour, kind, *more in events:
        relay, arrival = (*more, *(2, hour)[len(more) :])
        rows.append(
            {"device_id": known.id, "at": at(hour), "type": kind.value, "relay_index": relay}
            | {"received_at": at(arrival), "description": "", "fingerprint": os.urandom(8)}
        )
    site.write(lambda transaction: transaction.execute(insert(event), rows))
    happened = [DeviceEvent(row["at"], EventType(row["type"]), index=row["relay_index"]) for row in rows]
    site.write(devices.save, known.id, {"relay_statuses": statuses.statuses_after(known, happened)})
    return site.device(known.identification)


def hours(site, known, kept_days=183):
    found = site.query(burning.burning_hours, [known], at(0), at(24), kept_days)
    return {one.relay: tuple(time / clock.HOUR for time in one.times) for one in found}


# The events, the contacts, and the hours on, off and unknown.
CASES = {
    "an ordinary day": ([(-6, ON), (7, OFF), (18, ON), (31, OFF)], {}, (13, 11, 0)),
    "arriving out of order": (
        [(31, OFF), (18, ON, 2, 40), (7, OFF, 2, 41), (-6, ON, 2, 42)],
        {},
        (13, 11, 0),
    ),
    "before the first": ([(7, OFF), (18, ON), (31, OFF)], {}, (6, 11, 7)),
    "two alike": ([(-6, ON), (18, ON), (31, OFF)], {}, (6, 0, 18)),
    "two alike, one after the period": ([(-6, ON), (7, OFF), (31, OFF)], {}, (7, 0, 17)),
    "after the last contact": ([(-6, ON), (7, OFF)], {"answered_at": at(10)}, (7, 3, 14)),
    "a controller's answer": (
        [(-6, ON), (7, OFF)],
        {"protocol": "iec61850", "heard_at": at(8), "answered_at": at(10)},
        (7, 1, 16),
    ),
    "a loss of power": ([(-6, ON), (2, CUT, 0), (7, OFF), (31, ON)], {}, (2, 17, 5)),
    "power that stays away": ([(-6, ON), (2, CUT, 0)], {"heard_at": at(99)}, (2, 0, 22)),
    "for weeks on end": ([(-400, ON), (400, OFF)], {}, (24, 0, 0)),
    "two alike, weeks apart": ([(-6, ON), (400, ON)], {"heard_at": at(400)}, (0, 0, 24)),
    "dated in the future": ([(-6, ON), (9000, OFF, 2, 7), (31, ON)], {}, (7, 17, 0)),
    "among other relays": ([(-6, ON, 0), (3, OFF, 3), (5, TARIFF, 1), (7, OFF), (31, ON, 0)], {}, (7, 17, 0)),
}


@pytest.fixture
def store(new_site, database):
    return new_site(database)


@pytest.mark.slow
def test_gaps_are_unknown_and_the_rest_is_counted(store):
    found = {
        name: hours(store, add(store, events, **values))[2] for name, (events, values, _) in CASES.items()
    }
    assert found == {name: expected for name, (*_, expected) in CASES.items()}


def test_neither_an_event_past_retention_nor_one_that_a_status_contradicts_is_believed(store):
    known = add(store, [(-100, ON), (7, OFF)], heard_at=at(99))
    assert hours(store, known) == {2: (7, 17, 0), 3: (0, 0, 24)}
    assert hours(store, known, kept_days=32)[2] == (0, 17, 7)
    read = relays.statuses_as_read(
        relays.Status([relays.RelayState(2, RelayType.LIGHT, True)]), clock.now(), known
    )
    store.write(devices.save, known.id, {"relay_statuses": read})
    assert hours(store, known)[2] == (7, 0, 17)


def test_paging_misses_and_repeats_no_event_among_those_of_others(store):
    holder = store.add_organisation()
    add(store, [(hour, ON) for hour in range(20)])
    add(store, [(hour, OFF) for hour in (1, 2, 2, 2, 2, 17, 19)], owner=holder)
    for wanted in ({"organisation": holder}, {"type": OFF.value}):
        found, before = [], None
        while before or not found:
            some, before = store.query(
                event_log.page, WHOLE_PLATFORM, event_log.Filter(until=at(19), **wanted), 3, before
            )
            found += some
        assert [one.at for one in found] == list(map(at, (17, 2, 2, 2, 2, 1)))
