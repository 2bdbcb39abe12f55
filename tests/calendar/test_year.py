"""A town's whole year, on 200 devices that switch by their own clocks. What they should burn is written out here."""

from datetime import date, datetime, time, timedelta

import pytest
from astral import Observer, sun

from osgp_ws.simulator.behaviour import Behaviour
from tests.support import lighting
from tests.support.seasons import ZONE, add_group, add_schedule, assign, days
from tests.support.site import OWNER, eventually

DUSK = "All light relays: on at sunset + 15 min"
# Each schedule's words, and whether relays 2 and 3 burn: ten minutes before sunset, and at 23:30, 00:30 and 04:00.
SCHEDULES = {
    "Usual": (f"{DUSK}, off at sunrise every day", "00 11 11 11"),
    "Summer": (f"{DUSK}, off at 01:00 every day", "00 11 11 00"),
    "Winter": (f"{DUSK}, off at sunrise every day\nRelay 3: off at 23:00 every day", "00 10 10 10"),
    "Fair": ("All light relays: on at sunset - 30 min, off at sunrise every day", "11 11 11 11"),
    "Pause": (f"{DUSK}, off at 00:00, on at 03:30, off at sunrise every day", "00 11 00 11"),
    "Client's": (f"{DUSK}, off at 23:15 every day", "00 00 00 00"),
}
FIRST, LAST = "2031-03-10", "2032-03-10"
# The nights in which the clocks go forward and back.
CLOCK_CHANGES = (date(2031, 3, 29), date(2031, 10, 25))
FAIR = days("2031-07-05", "2031-07-12")
# By the device's number, the days on which it does not answer.
AWAY = {
    3: days("2031-04-29", "2031-05-04"),
    10: days("2031-04-29", "2031-05-02"),
    20: days("2031-07-04", "2031-07-06"),
    21: days("2031-07-03", "2031-07-15"),
    22: days("2031-07-10", "2031-07-16"),
    40: days("2031-12-20", "2032-01-05"),
}
# The server is stopped from one morning until another.
DOWN = {date(2031, 9, 29): date(2031, 10, 3), date(2032, 2, 10): date(2032, 2, 12)}
REPLACED = {5: date(2031, 7, 8), 30: date(2031, 12, 1)}
CLIENTS_OWN, CLIENTS_NIGHTS = 25, days("2031-06-15", "2031-07-04")
MOVED, MOVING_DAY = 151, date(2031, 8, 1)


def by_the_calendar(number, night):
    """The first 100 devices are the outskirts, and the first 30 of those are at the fair."""
    if number == CLIENTS_OWN and night in CLIENTS_NIGHTS:
        return "Client's"
    if night in CLOCK_CHANGES:
        return "Pause"
    if number < 30 and night in FAIR:
        return "Fair"
    is_in_outskirts = number < 100 or (number == MOVED and night >= MOVING_DAY)
    if is_in_outskirts and 5 <= night.month <= 9:
        return "Summer"
    return "Winter" if is_in_outskirts and night.month in (11, 12, 1, 2) else "Usual"


def at(day, text):
    return datetime.combine(day, time.fromisoformat(text), ZONE)


def furnish(town):
    site = town.site
    devices = [
        town.add_device("iec61850" if n % 10 == 0 else ("oslp", "oslp-2016")[n % 2]) for n in range(200)
    ]
    for number, device in enumerate(devices):
        site.change(device, district=("North", "Harbour")[number % 2] if number < 100 else "Centre")
    site.cli("group", "add", "Town", "--org", OWNER, "--where", "identification=*")
    site.cli(
        "group",
        "add",
        "Outskirts",
        "--org",
        OWNER,
        "--where",
        "district=North",
        "--where",
        "district=Harbour",
    )
    add_group(site, "Fairground", devices[:30])
    for name, (words, _) in SCHEDULES.items():
        add_schedule(site, name, words)
    assign(site, "Usual", "Town")
    assign(site, "Summer", "Outskirts", "2031-05-01", "2031-09-30", "--yearly")
    assign(site, "Winter", "Outskirts", "2031-11-01", "2032-02-29", "--yearly")
    assign(site, "Fair", "Fairground", FAIR[0], FAIR[-1])
    for night in CLOCK_CHANGES:
        assign(site, "Pause", "Town", night)
    return devices


def live_the_day(town, devices, day):
    """Brings about what happens on this day, and lets the server do its work."""
    if day in DOWN:
        town.stop()
    town.jump_to(at(day, "08:50"))
    for number, absence in AWAY.items():
        devices[number].behaviour = Behaviour.OFFLINE if day in absence else Behaviour.NORMAL
    town.jump_to(at(day, "10:00"))
    if day in DOWN.values():
        town.serve()
    if day == MOVING_DAY:
        town.site.change(devices[MOVED], district="North")
    if day == CLIENTS_NIGHTS[0]:
        town.set_by_client(devices[CLIENTS_OWN], SCHEDULES["Client's"][0], protocol="oslp-2016")
    for number in [number for number, when in REPLACED.items() if when == day]:
        devices[number] = town.replace_board(devices[number])
    if day in (FAIR[0], CLOCK_CHANGES[1]):
        # A restart in the middle of a rollout.
        count = len(town.rollouts())
        eventually(lambda: len(town.rollouts()) > count or town.rollouts()[-1]["state"] == "running")
        town.stop()
        assert "running" in {one["state"] for one in town.rollouts()}
        town.serve()
    if town.servers:
        town.settle(timeout=300)


def burnt_in_the_night(town, devices, day):
    """Returns what each device burns, in the form of SCHEDULES, and the devices that have an alarm after sunset."""
    sunset = sun.sunset(Observer(52.13, 5.29), day, ZONE)
    tomorrow = day + timedelta(days=1)
    samples = []
    for moment in (
        sunset - timedelta(minutes=10),
        at(day, "23:30"),
        at(tomorrow, "00:30"),
        at(tomorrow, "04:00"),
    ):
        town.device_clock.advance_to(moment)
        samples.append(["".join(str(int(on)) for on in lighting.relays(device)[1:]) for device in devices])
    town.jump_to(at(tomorrow, "04:00"))
    if town.servers:
        town.settle()
    return [" ".join(its) for its in zip(*samples, strict=True)], town.overdue()


@pytest.mark.slow
@pytest.mark.timeout(1500)
def test_on_every_night_of_a_year_each_device_burns_what_the_calendar_said_or_has_an_alarm(new_town):
    town = new_town(f"{FIRST} 06:00")
    devices = furnish(town)
    held, changes, nights_wrong = [None] * 200, [0] * 200, 0
    for day in days(FIRST, LAST):
        live_the_day(town, devices, day)
        assert not any(any(lighting.relays(device)[1:]) for device in devices), f"lit by day on {day}"
        for number in range(200):
            is_reachable = town.servers and day not in AWAY.get(number, ())
            if is_reachable and (held[number] != by_the_calendar(number, day) or REPLACED.get(number) == day):
                held[number] = by_the_calendar(number, day)
                changes[number] += 1
        burnt, overdue = burnt_in_the_night(town, devices, day)
        assert burnt == [SCHEDULES[name][1] for name in held], (day, overdue, town.rollouts()[-2:])
        wrong = {
            str(devices[number]) for number in range(200) if held[number] != by_the_calendar(number, day)
        }
        if town.servers:
            assert set(overdue) == wrong, day
            nights_wrong += len(wrong)
    # Four and two at the start of May; two at the start of the fair, eight all through it, and four after it.
    assert nights_wrong == 20
    sent = town.site.cli("request", "list", "--operation", "SetLightSchedule", "--limit", 10_000, "--json")
    assert [sum(one["device"] == str(device) for one in sent) for device in devices] == changes
    assert {one["state"] for one in town.rollouts()} == {"completed"}
    shown = town.site.cli("schedule", "calendar", devices[0], "--from", FIRST, "--until", LAST, "--json")
    assert [night["schedule"] for night in shown] == [by_the_calendar(0, day) for day in days(FIRST, LAST)]
