"""What we print, we can read."""

from datetime import date, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages import light_schedules as soap
from osgp_ws.model.messages import tariff_schedules
from osgp_ws.model.messages.light_schedules import ActionTimeType, TriggerType, WeekDayType
from osgp_ws.operations.schedules import SETTING
from osgp_ws.protocols import DEFINITIONS
from osgp_ws.schedules import reading_words, schedule_words
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.moments import Timing
from osgp_ws.schedules.patterns import PATTERNS
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import entries_of
from osgp_ws.soap.queue import schedule_files

PLACE = Place(52.0, 5.0, ZoneInfo("Europe/Amsterdam"))
# With the day on which the clocks go forward.
DAYS = [date(2031, 3, 22) + timedelta(days=n) for n in range(14)]
TWO_LINES = (
    "Relay 2: on at sunset + 15 min, off at sunrise - 15 min every day\nRelay 2: off at 23:00 on weekdays"
)

# Few, so that entries often fall on the same moment. The sun sets at 19:00 on one of these days.
_TIMES = st.sampled_from(["02:30", "03:30", "06:30", "19:00", "19:00:30", "23:00"])
_RELAYS = st.sampled_from([None, 0, 2, 3, 6])


@st.composite
def _calendars(draw):
    week_day = draw(st.sampled_from([*WeekDayType, *[WeekDayType.ALL] * 8]))
    first, last = sorted(draw(st.tuples(st.sampled_from(DAYS), st.sampled_from(DAYS))))
    is_dated = week_day is WeekDayType.ABSOLUTEDAY
    return {
        "week_day": week_day,
        "start_day": first if is_dated else draw(st.sampled_from([None, None, None, first])),
        "end_day": draw(st.sampled_from([None, None, None, last])),
        "is_enabled": draw(st.sampled_from([None, None, None, True, False])),
        "minimum_lights_on": draw(st.sampled_from([None, None, 0, 100, 1800, 2**32 - 1])),
    }


_LIGHT_VALUES = st.builds(soap.LightValue, index=_RELAYS, on=st.just(False)) | st.builds(
    soap.LightValue, index=_RELAYS, on=st.just(True), dim_value=st.sampled_from([None, None, 1, 50])
)


@st.composite
def _light_entries(draw):
    action_time = draw(st.sampled_from(ActionTimeType))
    minutes = st.sampled_from([0, 30, 45])
    return soap.Schedule(
        **draw(_calendars()),
        action_time=action_time,
        time=draw(_TIMES) if action_time is ActionTimeType.ABSOLUTETIME else None,
        trigger_type=draw(st.sampled_from([None, *TriggerType])),
        trigger_window=draw(st.builds(soap.WindowType, minutes_before=minutes, minutes_after=minutes)),
        light_value=draw(st.lists(_LIGHT_VALUES, min_size=1, max_size=3)),
    )


@st.composite
def _tariff_entries(draw):
    values = st.builds(tariff_schedules.TariffValue, index=_RELAYS, high=st.booleans())
    return tariff_schedules.TariffSchedule(
        **draw(_calendars()), time=draw(_TIMES), tariff_value=draw(st.lists(values, min_size=1, max_size=3))
    )


_OFFSETS = st.none() | st.integers(-120, 120)
REQUESTS = st.builds(
    soap.SetScheduleRequest,
    device_identification=st.just("any"),
    astronomical_sunrise_offset=_OFFSETS,
    astronomical_sunset_offset=_OFFSETS,
    schedules=st.lists(_light_entries(), min_size=1, max_size=14),
) | st.builds(
    tariff_schedules.SetScheduleRequest,
    device_identification=st.just("any"),
    schedules=st.lists(_tariff_entries(), min_size=1, max_size=8),
)


def switching(request, protocol):
    """What each relay is told at each moment, by the previews' own model and with no word in between."""
    entries = protocol.schedule_as_followed(entries_of(request))
    offsets = [getattr(request, f"astronomical_{sun}_offset", None) or 0 for sun in ("sunrise", "sunset")]
    timing = Timing(entries, PLACE, *(offset * protocol.seconds_per_offset_unit / 60 for offset in offsets))
    told = {}
    for relay in (1, 2, 3, 6):
        for moment in timing.moments(relay, DAYS):
            if not moment.overruled:
                values = entries[moment.position - 1].light_value
                dims = [
                    one.dim_value for one in values if one.on == moment.on and one.index in (None, 0, relay)
                ]
                told[relay, moment.at] = (moment.on, dims[-1] if protocol.has_seconds_in_schedule else None)
    return told


@st.composite
def _respellings(draw):
    """Gives a function that changes a text's letter case and spacing."""
    case = draw(st.sampled_from([str, str.upper, str.lower, str.title, str.swapcase]))
    space = draw(st.sampled_from([" ", "", "  ", "\t", "\u00a0"]))
    line_end = draw(st.sampled_from(["\n", "\r\n", "\n\n", " \n  "]))
    return lambda lines: line_end.join(case(line).replace(" ", space) for line in lines)


@settings(max_examples=600)
@given(REQUESTS, st.sampled_from(DEFINITIONS), _respellings())
def test_reading_our_own_words_gives_a_schedule_that_switches_the_same(request, protocol, respell):
    content = ScheduleContent.of(request, protocol)
    lines = schedule_words.lines(content, offsets_in_seconds=protocol.seconds_per_offset_unit == 1)
    read = reading_words.read(respell(lines))
    assert switching(read.request(protocol), protocol) == switching(request, protocol), lines
    assert not list(SETTING[read.kind].rules(read.request(protocol)))
    assert read.essence == content.essence


@given(REQUESTS)
def test_an_envelope_needs_no_more_entries_for_being_kept_under_a_name(request):
    assert len(ScheduleContent.of(request).request().schedules) <= len(request.schedules)


def test_the_words_of_two_lines_give_these_entries():
    request = reading_words.read(TWO_LINES).request()
    assert (request.astronomical_sunset_offset, request.astronomical_sunrise_offset) == (15, -15)
    assert [
        (
            one.week_day,
            one.action_time,
            one.trigger_type,
            one.time,
            one.light_value[0].index,
            one.light_value[0].on,
        )
        for one in request.schedules
    ] == [
        ("ALL", "SUNSET", "ASTRONOMICAL", None, 2, True),
        ("ALL", "SUNRISE", "ASTRONOMICAL", None, 2, False),
        ("WEEKDAY", "ABSOLUTETIME", None, "23:00:00", 2, False),
    ]
    assert schedule_words.lines(reading_words.read(TWO_LINES)) == TWO_LINES.splitlines()


def test_the_words_keep_the_order_in_which_entries_overrule_each_other():
    lines = [
        "Relay 2: on at 18:00 every day",
        "All light relays: off at 18:00 on Sundays",
        "Relay 2: on at 18:00 every day",
    ]
    assert schedule_words.lines(reading_words.read("\n".join(lines))) == lines


def test_relays_that_switch_together_share_an_entry():
    lines = [
        f"Relay {relay}: " + ", ".join(f"on at 18:{minute:02}" for minute in range(50))
        for relay in range(1, 7)
    ]
    entries = reading_words.read("\n".join(lines)).request().schedules
    assert [len(entry.light_value) for entry in entries] == [6] * 50


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        ("relay 2: off at 1.30", ["Relay 2: off at 01:30 every day"]),
        ("Relay 2: on at sunset \u2013 7.5 minutes.  # dusk", ["Relay 2: on at sunset - 450 s every day"]),
        (
            "Relays 2 and 3: off at 23:00, on weekends",
            [f"Relay {n}: off at 23:00 at weekends" for n in (2, 3)],
        ),
        (
            "Relay 2: off at 02:00 on Saturday and Sunday",
            [f"Relay 2: off at 02:00 on {d}days" for d in ("Satur", "Sun")],
        ),
        (
            "All relays: low tariff at 23:00 on 2032-2-29",
            ["All tariff relays: low tariff at 23:00 on 2032-02-29"],
        ),
    ],
)
def test_what_people_type_is_read(typed, printed):
    assert schedule_words.lines(reading_words.read(typed)) == printed


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_is_read_as_editors_save_it(encoding):
    text = "# Caf\u00e9\r\n" + TWO_LINES.replace(" - ", " \u2013 ") + "\r\n"
    assert schedule_files.read(text.encode(encoding)) == reading_words.read(TWO_LINES)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("on at 18:00", "begins with its relay"),
        ("Relay 2: dim at 18:00", "expected on, off"),
        ("Relay 2: on at 24:00", "'24:00' is no time of day"),
        ("Relay 2: on at 6:00 pm", "after its last time"),
        ("Relay 2: on at sunset + 1 5 min", "after its last time"),
        ("Relay 2: on at sunset + 15", "after its last time"),
        ("Relay 2: on at 18:00 off at 23:00", "after its last time"),
        ("Relay 7: on at 18:00", "from 1 to 6"),
        ("Relay 2: on (0%) at 18:00", "between 1 and 100%"),
        ("Relay 2: off (50%) at 18:00", "between 1 and 100%"),
        ("Relay 2: on at 18:00 on 2031-02-29", "2031-02-29 is no date"),
        ("Relay 2: on at 18:00 every day from 2031-05-02 until 2031-05-01", "before it starts"),
        ("Relay 3: on at sunset", "one offset for sunset, and line 1 gives another"),
        ("Relay 3: off at sunrise + 9999 min", "at most 1,440 minutes"),
        ("Relay 1: high tariff at 07:00", "not for both"),
    ],
)
def test_a_line_that_cannot_be_used_is_named_with_its_cause(line, cause):
    with pytest.raises(Problem, match=f"^line 3[,:].*{cause}"):
        reading_words.read(f"Relay 2: on at sunset + 15 min\n\n{line}\nRelay 2: off at 23:00")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n# only this\n", "switches nothing"),
        ("Relay 1: low tariff at sunset", "a tariff changes at a fixed time"),
        ("Relay 2: on at 18:00\n" * 385, "too long for any device"),
        ("x" * 200_001, "at most 200,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_a_text_that_is_no_schedule_is_refused(text, cause):
    with pytest.raises(Problem, match=cause):
        reading_words.read(text)


@pytest.mark.parametrize(
    "name", [name for name, content in PATTERNS.items() if content.kind is ScheduleKind.LIGHT]
)
def test_a_common_pattern_burns_every_evening_and_never_at_noon(name):
    year = schedule_files.year_of(PATTERNS[name], PLACE, 2031)
    for relay in year.relays.values():
        assert all(relay.is_on_at(PLACE.at(night.date, time(22, 45))) for night in year.nights)
        assert not any(relay.is_on_at(PLACE.noon(night.date)) for night in year.nights)
