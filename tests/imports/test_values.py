"""Times and positions as registers and spreadsheets write them."""

import pytest

from osgp_ws.model import clock
from tests.support.site import OWNER


def load(site, *lines):
    (file := site.folder / "devices.csv").write_text("\n".join(lines))
    return site.try_cli("device", "import", file, "--owner", OWNER, "--protocol", "oslp")


def test_a_time_may_be_on_either_clock(new_site):
    times = {
        "2023-03-14 4:20 PM": "16:20:00",
        "2023-03-14 4:20": "04:20:00",
        "2023/3/14 4:20:05\u202fpm": "16:20:05",
        "3/14/2023 12:05 AM": "00:05:00",
        "3/14/2023, 12:05 PM": "12:05:00",
        "14.03.2023 4.20 p.m.": "16:20:00",
        "March 14, 2023 at 4PM": "16:00:00",
        "2023-03-14 4:20 PM +01:00": "15:20:00",
        "2023-03-14T16:20:00Z": "16:20:00",
        "2023-03-14T1620": "16:20:00",
    }
    rows = [f"lamp-{number};{text}" for number, text in enumerate(times)]
    site = new_site()
    assert load(site, "device;technical_installation_date", *rows).error == ""
    found = [clock.iso(site.device(f"lamp-{n}").technical_installation_date) for n in range(len(times))]
    assert found == [f"2023-03-14T{time}.000Z" for time in times.values()]


@pytest.mark.parametrize("time", ["16:20 AM", "0:20 PM"])
def test_an_hour_that_the_twelve_hour_clock_lacks_is_refused(new_site, time):
    refused = load(new_site(), "device;last_contact_at", f"lamp;2023-03-14 {time}")
    assert (refused.status, "an hour that is not from 1 to 12" in refused.error) == (1, True)


def test_zeros_are_no_position_and_a_line_says_so(new_site):
    (site := new_site()).add_record("known", gps_latitude=52.0, gps_longitude=5.0)
    rows = ["new;0;0", "known;0,000;-0.0", "half;0;", "greenwich;51,48;0"]
    outcome = load(site, "device;gps_latitude;gps_longitude", *rows)
    told = [f"row {row}: left out the position: 0, 0 stands for an unknown one" for row in (2, 3, 4)]
    assert (outcome.status, outcome.error.splitlines()) == (0, told)
    devices = map(site.device, ("new", "known", "half", "greenwich"))
    positions = [(one.gps_latitude, one.gps_longitude) for one in devices]
    assert positions == [(None, None), (52, 5), (None, None), (51.48, 0)]
