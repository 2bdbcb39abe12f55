"""What must hold for any valid input. Other code writes it, or the expected value is worked out here."""

import asyncio
import base64
import gzip
from datetime import UTC, date, datetime, timedelta
from email import encoders, policy
from email.mime.application import MIMEApplication
from email.mime.multipart import MIMEMultipart
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from osgp_ws.firmware import ranges
from osgp_ws.imports.spreadsheets import sheets, sources
from osgp_ws.model.messages import light_schedules as m
from osgp_ws.reports import burning
from osgp_ws.rollout import window
from osgp_ws.rollout.model import Window
from osgp_ws.runtime import bodies
from osgp_ws.schedules.sun import Place
from osgp_ws.soap.wire import attachments, inline_files
from tests.fuzzing import targets
from tests.support.strategies import xml_text


@given(st.lists(st.binary(max_size=200), min_size=1, max_size=4))
def test_a_multipart_body_gives_back_the_parts_that_the_email_package_put_in(contents):
    message = MIMEMultipart("related", policy=policy.HTTP)
    for content in contents:
        message.attach(MIMEApplication(content, "xml", encoders.encode_base64))
    body = message.as_bytes().partition(b"\r\n\r\n")[2]
    package = attachments.unpack(body, str(message["Content-Type"]))
    assert [package.envelope, *(part.content() for part in package.attachments)] == contents


@given(st.binary(min_size=1, max_size=300), st.integers(1, 80), st.sampled_from(["\n", "&#13;\n", " ", ""]))
def test_an_inline_file_is_the_same_however_its_lines_break(content, width, line_break):
    text = base64.b64encode(content).decode()
    broken = line_break.join(text[start : start + width] for start in range(0, len(text), width))
    taken = asyncio.run(inline_files.take_out(f'<File xmlns="n">{broken}</File>'.encode(), "n", "File", 9999))
    assert taken == (b'<File xmlns="n"></File>', content)


@given(st.lists(st.binary(max_size=50), min_size=1, max_size=3), st.integers(1, 3000), st.integers(1, 99))
def test_gzip_is_the_same_however_it_arrives(members, repeats, step):
    data, inflater = b"".join(gzip.compress(one * repeats) for one in members), bodies.Inflater("gzip")
    pieces = [
        piece for start in range(0, len(data), step) for piece in inflater.feed(data[start : start + step])
    ]
    inflater.finish()
    assert b"".join(pieces) == b"".join(one * repeats for one in members)


@given(st.integers(1, 30), st.none() | st.integers(0, 40), st.integers(0, 40))
def test_a_range_is_that_slice_of_the_file(size, first, more):
    header = f"bytes=-{more}" if first is None else f"bytes={first}-{first + more}"
    wanted = [n for n in range(size) if (n >= size - more if first is None else first <= n <= first + more)]
    status, part = ranges.select("GET", lambda name: header if name == "range" else "", '"tag"', size)
    assert (status, list(part)) == (206 if wanted else 416, wanted)


_CELLS = xml_text.filter(
    lambda text: text == text.strip(sheets.PADDING) and "\r" not in text and text not in ("NULL", "\\N")
)


@given(st.lists(_CELLS, max_size=4), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_what_is_exported_is_imported_unchanged(cells, encoding):
    text = sheets.write([["device", "alias"], *(["lamp", cell] for cell in cells)])
    sheet = sheets.find(sources.of_bytes("file", text.encode(encoding)), lambda columns: "device" in columns)
    assert [row.cells[1] for row in sheet.rows([1])] == cells


@given(st.times(), st.times(), st.integers(0, 2**41))
def test_a_window_is_open_when_its_reverse_is_not(opens, closes, now):
    both = [window.is_open(Window(hours), now, targets.ZONE) for hours in ((opens, closes), (closes, opens))]
    assert opens == closes or sum(both) == 1


@given(st.lists(st.sampled_from([True, False, None]), max_size=8))
def test_burning_hours_never_overlap_and_never_bridge_a_lost_event(states):
    signs = [burning._SwitchEvent(10 * n, 2, state) for n, state in enumerate(states)]
    stretches = list(burning._stretches(signs, None, 100))
    assert all(earlier.until <= later.since for earlier, later in pairwise(stretches))
    known = [n for n, state in enumerate(states) if state is not None and states[n + 1 : n + 2] != [state]]
    assert [(one.since, one.is_on) for one in stretches] == [(10 * n, states[n]) for n in known]


_ENTRIES = st.builds(
    m.Schedule,
    start_day=st.dates(),
    end_day=st.none() | st.dates(),
    time=st.times().map(lambda time: f"{time:%H:%M:%S}"),
    trigger_window=st.builds(
        m.WindowType, minutes_before=st.integers(0, 1440), minutes_after=st.integers(0, 1440)
    ),
    trigger_type=st.none() | st.sampled_from(m.TriggerType),
    light_value=st.lists(st.builds(m.LightValue, index=st.integers(0, 6)), min_size=1, max_size=2),
    minimum_lights_on=st.none() | st.integers(0, 2**32 - 1),
)


@settings(max_examples=40)
@given(
    st.lists(_ENTRIES, min_size=1, max_size=6),
    st.floats(-90, 90),
    st.floats(-180, 180),
    st.dates(date(2026, 1, 1), date(2030, 1, 1)),
)
def test_any_schedule_anywhere_gives_spans_in_order_and_within_their_night(
    entries, latitude, longitude, first
):
    request = m.SetScheduleRequest(device_identification="any", schedules=entries)
    week = targets.evaluate(request, Place(latitude, longitude, targets.ZONE), first)
    for relay in week.relays.values():
        for night in week.nights:
            moments = [
                night.whole[0],
                *(at for span in relay.on_during(night.whole) for at in span),
                night.whole[1],
            ]
            assert moments == sorted(moments)
            assert 0 <= relay.dark_minutes(night) <= 48 * 60


@pytest.mark.slow
@settings(max_examples=30)
@given(st.integers(0, 1439), st.integers(1, 1439))
def test_fixed_times_burn_for_their_difference(on, minutes):
    def entry(minute, is_on):
        time = f"{datetime(2027, 1, 1, tzinfo=UTC) + timedelta(minutes=minute):%H:%M}"
        value = [m.LightValue(index=2, on=is_on)]
        return m.Schedule(
            week_day=m.WeekDayType.ALL,
            action_time=m.ActionTimeType.ABSOLUTETIME,
            time=time,
            light_value=value,
        )

    request = m.SetScheduleRequest(
        device_identification="any", schedules=[entry(on, True), entry(on + minutes, False)]
    )
    week = targets.evaluate(request, Place(52, 5, targets.ZONE), date(2027, 1, 10))
    assert abs(week.burning_hours()[2] - 7 * minutes / 60) < 0.051
