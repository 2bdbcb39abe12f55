import json
from datetime import UTC, datetime, timedelta

import pytest
from lxml import etree

from osgp_ws.simulator.clocks import ManualClock
from tests.support import lighting, soap
from tests.support.timetables import at, set_lights

AMSTERDAM, TROMSO = "52.37,4.90", "69.65,18.96"
DUSK_TO_DAWN = [at("SUNSET", True), at("SUNRISE", False)]


@pytest.fixture
def preview(sqlite_site, tmp_path):
    def run(entries, *options, position=AMSTERDAM, sunset=None, service="light_schedules"):
        values = {"DeviceIdentification": "any", "AstronomicalSunsetOffset": sunset, "Schedules": entries}
        text = soap.envelope("SetScheduleRequest", values, "any", service=soap.SERVICES[service][0])
        (file := tmp_path / "schedule.xml").write_text(text)
        outcome = sqlite_site.try_cli(
            "schedule", "preview", file, "--position", position, "--year", 2027, *options
        )
        return json.loads(outcome.out) if "--json" in options else outcome

    return run


def night(year, day):
    return next(one for one in year["nights"] if one["date"] == f"2027-{day}")


def test_an_evening_of_light(preview):
    year = preview([at("SUNSET", True), at("23:00", False)], "--json", sunset=15)
    first = year["nights"][0]
    sunset, sunrise = map(datetime.fromisoformat, (first["sunset"], first["sunrise"]))
    assert abs(sunset - datetime.fromisoformat("2027-01-01T16:38+01:00")) <= timedelta(minutes=1)
    assert abs(sunrise - datetime.fromisoformat("2027-01-02T08:50+01:00")) <= timedelta(minutes=1)
    on = [[(sunset + timedelta(minutes=15)).isoformat(), "2027-01-01T23:00:00+01:00"]]
    assert first["relays"] == {"2": {"on": on, "dark_minutes": 15 + 60 + sunrise.hour * 60 + sunrise.minute}}
    assert (len(year["nights"]), year["warnings"]) == (365, [])


def test_the_clock_changes_shorten_one_night_and_lengthen_another(preview):
    year = preview(
        [at("22:00", True), at("06:00", False), at("02:30", True, 3), at("04:00", False, 3)], "--json"
    )
    assert year["burning_hours"] == {"2": 365 * 8, "3": 365 * 1.5}
    assert night(year, "03-27")["relays"]["2"]["on"] == [
        ["2027-03-27T22:00:00+01:00", "2027-03-28T06:00:00+02:00"]
    ]
    assert night(year, "03-27")["relays"]["3"]["on"][0][0] == "2027-03-28T03:30:00+02:00"
    assert night(year, "10-30")["relays"]["3"]["on"] == [
        ["2027-10-31T02:30:00+02:00", "2027-10-31T04:00:00+01:00"]
    ]


def test_index_0_counts_for_every_relay_and_the_year_begins_as_the_last_one_ended(preview):
    year = preview(
        [
            at("00:00", True, 0, "ABSOLUTEDAY", start="2020-01-01"),
            at("00:00", False, 3, "ABSOLUTEDAY", start="2027-01-02"),
        ],
        "--json",
    )
    assert year["burning_hours"] == {"0": 365 * 24, "3": 12}


def test_a_sensor_entry_is_shown_at_the_suns_own_time(preview):
    first = preview([at("SUNSET", True, window=(10, 30)), at("SUNRISE", False)], "--json", sunset=15)[
        "nights"
    ][0]
    assert first["relays"]["2"] == {"on": [[first["sunset"], first["sunrise"]]], "dark_minutes": 0}


def test_polar_days(preview):
    year = preview(
        [at("20:00", True), at("22:00", False)], "--json", "--timezone", "Europe/Oslo", position=TROMSO
    )
    found = [
        (one["sunset"], one["sunrise"], one["relays"]["2"]["dark_minutes"])
        for one in (night(year, "06-21"), night(year, "12-21"))
    ]
    assert found == [(None, None, 0), (None, None, 22 * 60)]
    assert night(year, "05-17")["sunset"].startswith("2027-05-18T00:")


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        (
            [at("SUNSET", True, day="WEEKDAY"), at("SUNRISE", False)],
            "No light is on at all in 104 nights, the first on 2027-01-02",
        ),
        ([*DUSK_TO_DAWN, at("SUNRISE", False, 3)], "Relay 3 stays off in 365 nights"),
        ([at("06:00", True), at("SUNRISE", False), at("SUNSET", True)], "Relay 2 is lit at noon on"),
        ([*DUSK_TO_DAWN, at("23:00", False, day="ABSOLUTEDAY", start="2026-05-05")], "Entry 3 never fires"),
        ([*DUSK_TO_DAWN, at("23:00", False, IsEnabled=False)], "Entry 3 never fires: it is disabled"),
        ([*DUSK_TO_DAWN, at("", False)], "Entry 3 never fires: it has no time"),
        (
            [*DUSK_TO_DAWN, at("23:00", False), at("23:00", True, 0)],
            "Entry 3 is overridden always, by entry 4",
        ),
        ([at("05:00", True, minimumLightsOn=3600), *DUSK_TO_DAWN], "by its minimumLightsOn"),
        ([*DUSK_TO_DAWN, at("23:00", True, dim=50)], "IEC 61850 controllers drop: DimValue."),
    ],
)
def test_a_warning(preview, entries, warning):
    assert warning in preview(entries).out


ON, OFF, ON_FOR_AN_HOUR = at("23:00", True), at("23:00", False), at("23:00", True, minimumLightsOn=3600)


@pytest.mark.parametrize(
    ("at_one_time", "hours_a_night"),
    [
        ([OFF, ON], 8),
        ([ON, OFF], 1),
        ([OFF, OFF, ON], 8),
        ([ON, ON, OFF], 1),
        ([OFF, ON_FOR_AN_HOUR], 1),
        ([ON_FOR_AN_HOUR, OFF], 1),
        ([ON, OFF, ON_FOR_AN_HOUR], 1),
        ([OFF, ON, ON_FOR_AN_HOUR], 8),
        ([OFF, ON_FOR_AN_HOUR, ON], 8),
    ],
)
def test_of_entries_at_one_time_the_last_that_is_not_skipped_decides(preview, at_one_time, hours_a_night):
    year = preview([at("22:00", True), *at_one_time, at("06:00", False)], "--json")
    assert year["burning_hours"] == {"2": 365 * hours_a_night}
    assert len(year["nights"][0]["relays"]["2"]["on"]) == 1


def test_the_chart_and_the_sketch(preview, tmp_path):
    lines = preview([at("18:00", True), at("00:00", False)], "--svg", tmp_path / "year.svg").out.splitlines()
    assert lines[0] == "Relay 2: 2,190 burning hours"
    assert lines[2].startswith(f"Jan |{' ' * 9}...{'#' * 12}...")
    assert lines[7].startswith(f"Jun |{' ' * 12}{'!' * 8}####")
    chart = etree.parse(tmp_path / "year.svg")
    assert "Relay 2: 2,190 burning hours" in chart.findtext("{*}title")
    # 11 units to an hour, from noon.
    assert [path.get("d").count(" 66.0h2V132.0h") for path in chart.iter("{*}path")][1] == 365


def test_a_tariff_schedule_shows_the_high_tariff(preview):
    year = preview(
        [lighting.tariff("07:00"), lighting.tariff("23:00", False)], "--json", service="tariff_schedules"
    )
    # 261 weekdays. The first morning is before the first night, and the last is on a Saturday.
    assert (year["burning_hours"], year["warnings"]) == ({"1": 261 * 16 - 5}, [])


@pytest.mark.parametrize(
    ("entries", "options", "named"),
    [
        (DUSK_TO_DAWN, ("--position", "52,37,4,90"), "not a position"),
        (DUSK_TO_DAWN, ("--position", "95,4"), "not a position"),
        (DUSK_TO_DAWN, ("--timezone", "Mars/Olympus"), "invalid timezone"),
        (DUSK_TO_DAWN, ("--year", "0"), "the year must be"),
        ([at("25:00", True)], (), "schedule.xml: Schedules 1: Time"),
    ],
)
def test_a_mistake_is_named(preview, entries, options, named):
    outcome = preview(entries, *options)
    assert (outcome.status, named in outcome.error) == (1, True), outcome


def test_a_file_written_by_hand_in_notepad(sqlite_site, tmp_path):
    xml = soap.as_xml({"SetScheduleRequest": {"Schedules": [at("18:00", True), at("00:00", False)]}}).replace(
        "m:", ""
    )
    (file := tmp_path / "by hand.xml").write_text(xml.replace("><", ">\r\n  <"), encoding="utf-16")
    year = sqlite_site.cli("schedule", "preview", file, "--position=-33.87, 151.21", "--year", 2028, "--json")
    assert year["burning_hours"] == {"2": 366 * 6}


@pytest.mark.parametrize("protocol", ["oslp", "iec61850"])
def test_the_preview_agrees_with_a_simulated_year(sqlite_site, preview, protocol):
    entries = [
        *DUSK_TO_DAWN,
        at("23:30", False, day="WEEKDAY"),
        at("05:30", True, day="WEEKDAY", minimumLightsOn=1800),
        at("02:30", False, day="SUNDAY"),
        at("21:00", False, day="ABSOLUTEDAY", start="2027-03-27"),
    ]
    entries += [at("22:00", False, day="SATURDAY", start="2027-11-01", end="2027-11-20")] * (
        protocol == "oslp"
    )
    clock, switched = ManualClock(datetime(2026, 12, 30, tzinfo=UTC)), []
    device = lighting.add_device(sqlite_site, protocol, clock=clock)
    if protocol == "oslp":
        position = "52.132635,5.291266"
        device.lighting.report = lambda event: switched.append(event.at)
    else:
        position = "52.143,5.591"
        device._gear._wiring._add_event = lambda *_: switched.append(clock.now())
    set_lights(sqlite_site, device, *entries, sunset=15)
    clock.advance_to(datetime(2027, 1, 1, 11, tzinfo=UTC))
    switched.clear()
    clock.advance_to(datetime(2028, 1, 1, 11, tzinfo=UTC))
    nights = preview(entries, "--json", position=position, sunset=15)["nights"]
    noons = {one["date"] for one in nights}
    edges = [
        datetime.fromisoformat(edge) for one in nights for span in one["relays"]["2"]["on"] for edge in span
    ]
    # A span that runs through noon is cut there.
    foreseen = [edge for edge in edges if (edge.hour, edge.minute) != (12, 0)]
    assert (len(noons), len(switched)) == (365, len(foreseen))
    assert max(abs(ours - theirs) for ours, theirs in zip(foreseen, switched, strict=True)) <= timedelta(
        minutes=1
    )
