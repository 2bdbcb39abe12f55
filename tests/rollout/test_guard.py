"""No rollout leaves a street dark unless the operator has said so."""

import random
import re
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise

import pytest
from astral import Observer, sun

from osgp_ws.iec61850 import attributes
from osgp_ws.oslp.proto import common_pb2
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.simulator.clocks import ManualClock
from osgp_ws.simulator.iec61850 import Iec61850Controller
from tests.support import lighting
from tests.support.lighting import switching_times
from tests.support.rollouts import Run, arguments, dry_run, held, outcome, request_xml
from tests.support.soap import fault_of
from tests.support.timetables import at, set_lights

DUSK_TO_DAWN = [at("SUNSET", True), at("SUNRISE", False)]
SUMMER = {"start": "2030-06-01", "end": "2030-08-31"}
DAY = timedelta(days=1)
TODAY = datetime.now(UTC).date()


def schedule(entries, sunrise=None, sunset=None):
    offsets = {"AstronomicalSunriseOffset": sunrise, "AstronomicalSunsetOffset": sunset}
    return request_xml("SetSchedule", **offsets, Schedules=entries)


def relay_map(*types):
    return {"RelayMap": [{"Index": n, "Address": n, "RelayType": kind} for n, kind in enumerate(types, 1)]}


def refusal(site, device, change):
    """Empty if it passes. With --allow-dark it always does."""
    command = [*arguments(site, [device], change), "--dry-run"]
    site.cli(*command, "--allow-dark")
    tried = site.try_cli(*command)
    assert (tried.status == 1) == ("--allow-dark" in tried.error)
    return tried.error


@pytest.fixture
def lamp(sqlite_site):
    return lighting.add_device(sqlite_site, "oslp")


@pytest.mark.parametrize("index", [1, 5])
def test_a_tariff_relay_or_one_that_the_device_lacks_lights_nothing(sqlite_site, lamp, index):
    entries = [at("SUNSET", True, index), at("SUNRISE", False, index)]
    assert "(its light relays: 2 and 3)" in refusal(sqlite_site, lamp, schedule(entries))
    warnings = dry_run(sqlite_site, [lamp], schedule(entries + DUSK_TO_DAWN))["warnings"]
    assert f"Relay {index} is no light relay of 1 device(s), such as {lamp}." in warnings


def test_a_dry_run_promises_burning_hours_only_of_the_devices_own_lights(sqlite_site, lamp):
    entries = [at("18:00", True, index) for index in (1, 2, 5)] + [at("06:00", False, 0)]
    shown = sqlite_site.cli(*arguments(sqlite_site, [lamp], schedule(entries)), "--dry-run")
    assert re.findall(r"burning hours a year, relay (\d) +unknown +(\S+)", shown) == [
        ("2", "4,380"),
        ("3", "0"),
    ]


def test_each_device_is_judged_by_its_own_relays(sqlite_site, lamp):
    rewired = lighting.add_device(sqlite_site, "oslp")
    sqlite_site.change(rewired, relays=lighting.wired((1, "LIGHT"), (2, "TARIFF")))
    tried = sqlite_site.try_cli(*arguments(sqlite_site, [lamp, rewired], schedule(DUSK_TO_DAWN)), "--dry-run")
    assert f"no light of {rewired} " in tried.error


@pytest.mark.parametrize("minutes", [15, 45, 90])
def test_lights_that_burn_by_day_do_not_pass_for_their_fringes(sqlite_site, lamp, minutes):
    inverted = schedule([at("SUNRISE", True), at("SUNSET", False)], -minutes, minutes)
    assert "burn by day" in refusal(sqlite_site, lamp, inverted)


def test_an_entry_that_the_device_skips_does_not_hide_one_that_switches_off(sqlite_site, lamp):
    off_later = at("SUNSET", False, start=TODAY + 10 * DAY)
    entries = [at("SUNSET", True), off_later, at("SUNSET", True, minimumLightsOn=3600)]
    assert f"no light of {lamp} is on at all" in refusal(sqlite_site, lamp, schedule(entries))


def test_the_offsets_that_a_device_keeps_count(sqlite_site, lamp):
    assert not refusal(sqlite_site, lamp, schedule(DUSK_TO_DAWN))
    sqlite_site.client.apply(lamp, AstroGateSunSetOffset=240)
    assert "sun offsets keep the lights" in refusal(sqlite_site, lamp, schedule(DUSK_TO_DAWN))
    assert not refusal(sqlite_site, lamp, schedule(DUSK_TO_DAWN, sunset=20))


@pytest.mark.parametrize(
    "entries",
    [
        [at("SUNSET", True), at("23:00", False)],
        [at("SUNSET", True), at("00:30", False), at("05:30", True), at("SUNRISE", False)],
        [at("SUNSET", True, window=(30, 30)), at("SUNRISE", False, window=(30, 30))],
        [at("SUNSET", True), at("23:00", False, day="WEEKDAY")],
        [at("SUNSET", True)],
    ],
)
def test_ordinary_schedules_pass(sqlite_site, lamp, entries):
    assert not refusal(sqlite_site, lamp, schedule(entries, -15, 15))


def test_entries_that_end_after_the_coming_year_are_warned_of_with_the_date(sqlite_site, lamp):
    end = TODAY + 800 * DAY
    both = [at("SUNSET", True, end=end), at("SUNRISE", False, end=end + DAY)]
    assert f"Its last entry ends on {end + DAY}." in " ".join(
        dry_run(sqlite_site, [lamp], schedule(both))["warnings"]
    )
    only_on = [at("SUNSET", True, end=end), at("SUNRISE", False)]
    warnings = dry_run(sqlite_site, [lamp], schedule(only_on))["warnings"]
    assert f"Beyond the coming year, it leaves {lamp} dark in the night of {end + DAY}." in warnings


def test_a_schedule_is_judged_from_the_day_that_its_rollout_starts(sqlite_site, lamp):
    start = TODAY + 40 * DAY
    later = schedule([at("SUNSET", True, start=start), at("SUNRISE", False)])
    assert refusal(sqlite_site, lamp, later)
    assert dry_run(sqlite_site, [lamp], later, "--at", f"{start}T09:00:00")["waves"]


@pytest.mark.parametrize("protocol", ["oslp", "iec61850"])
@pytest.mark.parametrize("has_schedule", [True, False])
def test_a_configuration_that_puts_lights_out_is_refused(sqlite_site, protocol, has_schedule):
    site, device = sqlite_site, lighting.add_device(sqlite_site, protocol)
    if has_schedule:
        set_lights(site, device, *DUSK_TO_DAWN)
    for offsets in ({"AstroGateSunSetOffset": 600}, {"AstroGateSunRiseOffset": -200}):
        assert "with these offsets" in refusal(site, device, offsets)
    assert not refusal(site, device, {"AstroGateSunRiseOffset": -30, "AstroGateSunSetOffset": 30})
    retyped = {"RelayConfiguration": relay_map("TARIFF", "TARIFF", "LIGHT")}
    assert "turns light relay 2 " in refusal(site, device, retyped)
    # Its schedule does not use relay 3, but without one we cannot know that.
    spare = {"RelayConfiguration": relay_map("TARIFF", "LIGHT", "TARIFF_REVERSED")}
    assert bool(refusal(site, device, spare)) is not has_schedule


def test_a_light_relay_may_not_be_left_out_and_offsets_do_not_touch_fixed_times(sqlite_site, lamp):
    set_lights(sqlite_site, lamp, at("16:00", True, 3), at("09:00", False, 3))
    fewer = {"RelayConfiguration": relay_map("TARIFF", "LIGHT")}
    assert "leaves out light relay 3" in refusal(sqlite_site, lamp, fewer)
    assert not refusal(sqlite_site, lamp, {"AstroGateSunSetOffset": 600})


@pytest.mark.parametrize(
    ("entry", "cause"),
    [(at("01:00", False, **SUMMER), "no date ranges"), (at("SUNRISE", True), "only switch on")],
)
def test_a_controller_is_not_sent_what_it_would_follow_otherwise(sqlite_site, entry, cause):
    site, controller = sqlite_site, lighting.add_device(sqlite_site, "iec61850")
    fault = fault_of(site.client.to("light_schedules").start, "SetSchedule", controller, Schedules=[entry])
    assert cause in str(fault.detail)
    (member,) = dry_run(site, [controller], schedule([*DUSK_TO_DAWN, entry]))["devices"]
    assert (member["state"], cause in member["note"], switching_times(controller)) == ("skipped", True, [])


@lighting.on_each_protocol
def test_a_dry_run_says_that_a_change_reboots_the_devices(sqlite_site, protocol):
    site, device = sqlite_site, lighting.add_device(sqlite_site, protocol)
    changes = ({"LightType": "RELAY"}, schedule(DUSK_TO_DAWN, sunset=5), schedule(DUSK_TO_DAWN))
    said = ["It reboots 1 " in site.cli(*arguments(site, [device], one), "--dry-run") for one in changes]
    assert said == [protocol == "oslp", protocol == "oslp", False]


def set_offset_by_hand(device, minutes):
    if isinstance(device, Iec61850Controller):
        device.set(attributes.SUNSET_OFFSET, minutes)
    else:
        changed = device.configuration
        changed.astroGateSunSetOffset = minutes * 60
        device.act("setConfigurationRequest", changed)


def entries_held(device):
    if isinstance(device, Iec61850Controller):
        return len(switching_times(device))
    return len(device.schedules["LIGHT"])


def stopped_by_the_guard(run):
    """The note of its one device."""
    shown = run.at_rest()
    assert outcome(shown) == ("halted", {"failed": 1})
    return shown["devices"][0]["note"]


@pytest.mark.slow
@lighting.on_each_protocol
def test_an_offset_that_we_have_never_seen_stops_a_schedule_at_that_device(sqlite_site, protocol):
    device = lighting.add_device(sqlite_site, protocol)
    set_offset_by_hand(device, 240)
    run = Run(sqlite_site, [device], schedule(DUSK_TO_DAWN))
    assert "the sun offsets keep the lights" in stopped_by_the_guard(run)
    assert entries_held(device) == 0
    set_offset_by_hand(device, 20)
    assert run.do("retry").at_rest()["state"] == "completed"
    assert entries_held(device) == 2


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["oslp", "oslp-2016"])
def test_a_relay_that_the_device_has_for_a_tariff_stops_a_schedule_there(site, protocol):
    lamp = lighting.add_device(site, protocol)
    rewired = lamp.configuration
    rewired.relayConfiguration.addressMap[1].relayType = common_pb2.TARIFF
    lamp.act("setConfigurationRequest", rewired)
    assert "(its light relays: 3)" in stopped_by_the_guard(Run(site, [lamp], schedule(DUSK_TO_DAWN)))
    assert entries_held(lamp) == 0
    assert Run(site, [lamp], schedule(DUSK_TO_DAWN), "--allow-dark").at_rest()["state"] == "completed"


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["oslp", "iec61850"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"AstroGateSunSetOffset": 600}, "with these offsets and its schedule"),
        ({"RelayConfiguration": relay_map("TARIFF", "LIGHT", "TARIFF")}, "turns light relay 3 "),
    ],
)
def test_a_configuration_is_judged_against_a_schedule_that_came_after_its_start(
    sqlite_site, protocol, change, cause
):
    site, device = sqlite_site, lighting.add_device(sqlite_site, protocol)
    set_lights(site, device, at("16:00", True), at("09:00", False))
    device.behaviour = Behaviour.REFUSING
    run = Run(site, [device], change)
    run.at_rest()
    device.behaviour = Behaviour.NORMAL
    set_lights(site, device, at("SUNSET", True, 3), at("SUNRISE", False, 3))
    before = held(device)
    assert cause in stopped_by_the_guard(run.do("retry"))
    assert held(device) == before


def generated(chance, protocol):
    """Relay types, entries and offsets, of which some make sense."""
    types = [chance.choice(["LIGHT", "LIGHT", "TARIFF"]) for _ in range(chance.randint(1, 4))]
    entries = []
    for on in [True, False, *chance.choices([True, False], k=chance.randint(0, 3))]:
        usual = ["SUNSET", "SUNSET", "17:00", "22:00"] if on else ["SUNRISE", "SUNRISE", "23:30", "07:00"]
        when = chance.choice([*usual, *usual, "SUNRISE", "SUNSET", f"{chance.randrange(24)}:15"])
        more = {"day": chance.choice(["ALL"] * 6 + ["WEEKDAY", "WEEKEND", "FRIDAY"])}
        if when.startswith("SUN") and chance.random() < 0.3:
            more["window"] = (chance.choice([0, 30, 200]), chance.choice([0, 30, 200, 600]))
        if protocol != "iec61850" and chance.random() < 0.15:
            more[chance.choice(["start", "end"])] = TODAY + chance.randint(-200, 500) * DAY
        if on and chance.random() < 0.15:
            more["minimumLightsOn"] = chance.choice([600, 3 * 3600])
        entries.append(at(when, on, chance.choice([0, 0, 1, 2, 2, 3]), **more))
    return types, entries, [chance.choice([0, 0, 0, 20, -20, 100, -100, 500]) for _ in range(2)]


def year_of_switchings(device, clock, types):
    """For each light relay, the times at which the simulated device switches it, beginning with on."""
    switchings = {index: [] for index, kind in enumerate(types, 1) if kind == "LIGHT"}

    def note(relay):
        switchings.get(relay, []).append(clock.now())

    if hasattr(device, "lighting"):
        device.lighting.report = lambda event: note(event.relay)
    else:
        device._gear._wiring._add_event = lambda _code, relay, _cause: note(relay)
    clock.advance_to(clock.now() + 366 * DAY)
    return [[*times, clock.now()] for times in switchings.values()]


def least_light(switchings, first, place):
    """In the worst of 365 nights, the time that the best relay burns between sunset and sunrise."""
    burns = [list(pairwise(times))[::2] for times in switchings]
    nights = []
    for day in (first + n * DAY for n in range(365)):
        dusk, dawn = sun.sunset(place, day), sun.sunrise(place, day + DAY)
        overlaps = (
            [min(off, dawn) - max(on, dusk) for on, off in some if on < dawn and off > dusk] for some in burns
        )
        nights.append(max((sum(some, timedelta()) for some in overlaps), default=timedelta()))
    return min(nights)


@pytest.mark.slow
@lighting.on_each_protocol
def test_whatever_the_guard_passes_has_light_on_every_night_of_the_year(new_site, protocol):
    (site := new_site()).serve()
    chance, verdicts, settings = random.Random(protocol), [], site.settings
    today = datetime.now(settings.device_time_zone).date()
    place = Observer(settings.default_latitude, settings.default_longitude)
    while verdicts.count("passed") < 15:
        types, entries, offsets = generated(chance, protocol)
        clock = ManualClock(datetime.combine(today, time(10), UTC))
        device = lighting.add_device(site, protocol, clock=clock)
        unit = 60 if protocol == "oslp-2016" else 1
        kept = {"AstroGateSunRiseOffset": offsets[0] * unit, "AstroGateSunSetOffset": offsets[1] * unit}
        site.client.apply(device, RelayConfiguration=relay_map(*types), **kept)
        started = site.try_cli(*arguments(site, [device], schedule(entries)), "--wait")
        if "--allow-dark" in started.error:
            verdicts.append("refused")
        elif started.status == 0:
            verdicts.append("passed")
            if protocol == "iec61850":
                device.set(attributes.LATITUDE, place.latitude)
                device.set(attributes.LONGITUDE, place.longitude)
            light = least_light(year_of_switchings(device, clock, types), today, place)
            # The guard asks for 30 minutes, by its own sums for the sun.
            assert light >= timedelta(minutes=27), f"{types}, {entries}, {offsets}"
    assert verdicts.count("refused") >= 10
