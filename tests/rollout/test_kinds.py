"""Rollouts of schedules, event masks and firmware."""

from datetime import UTC, datetime

import pytest

from osgp_ws.iec61850 import attributes
from osgp_ws.rollout import kinds
from osgp_ws.simulator.behaviour import Mishap
from osgp_ws.soap.queue import request_files
from tests.support import lighting, upkeep
from tests.support.lighting import switching_times
from tests.support.rollouts import PROTOCOLS, Run, arguments, dry_run, hours_from_now, outcome, request_xml
from tests.support.site import eventually
from tests.support.soap import REPOSITORY
from tests.support.timetables import at, set_lights

OLD, NEW = [at("18:00", True), at("06:00", False)], [at("20:00", True), at("05:00", False)]
ALL_AT_ONCE = ("--waves", "100%", "--halt-at", "100%")
FIRMWARE = request_xml("UpdateFirmware", FirmwareIdentification=f"{upkeep.FOLDER}/new.bin")


def schedule(entries, **offsets):
    return request_xml("SetSchedule", **offsets, Schedules=entries)


def fleet(site):
    return [lighting.add_device(site, protocol) for protocol in PROTOCOLS]


def states(shown):
    return [one["state"] for one in shown["devices"]]


@pytest.mark.slow
def test_a_schedule_is_verified_only_where_it_can_be_read_back_and_undone_where_it_was_known(site):
    known, unknown = fleet(site), lighting.add_device(site, "oslp")
    for device in known:
        set_lights(site, device, *OLD, sunset=0)
    plan = dry_run(site, [*known, unknown], change := schedule(NEW, AstronomicalSunsetOffset=9))
    hours = [(change["reported"], change["asked"]) for one in plan["devices"] for change in one["changes"]]
    assert hours == [("4,380", "3,285")] * 3 + [(None, "3,285")]
    assert plan["no_way_back"] == {"No earlier schedule of it is known.": [str(unknown)]}
    assert "The 1 oslp-2016 device(s) take the offsets as seconds, not minutes." in plan["warnings"]
    assert switching_times(unknown) == []

    run = Run(site, [*known, unknown], change)
    assert states(run.at_rest()) == ["confirmed", "confirmed", "verified", "confirmed"]
    assert {tuple(switching_times(one)) for one in (*known, unknown)} == {((2000, True), (500, False))}
    assert f"nothing earlier is known: {unknown}." in site.cli("rollout", "undo", run.number)
    assert states(run.at_rest()) == ["restored"] * 3 + ["unrestored"]
    assert {tuple(switching_times(one)) for one in known} == {((1800, True), (600, False))}
    assert (known[0].configuration.astroGateSunSetOffset, known[2].get(attributes.SUNSET_OFFSET)) == (0, 0)


def test_a_controller_that_says_ok_and_keeps_its_schedule_halts_the_canary(sqlite_site):
    liar, other = lighting.add_device(sqlite_site, "iec61850", behaviour="lying"), sqlite_site.add_lamp()
    shown = Run(sqlite_site, [liar, other], schedule(NEW)).at_rest()
    assert (outcome(shown), sqlite_site.messages(other)) == (("halted", {"pending": 1, "failed": 1}), [])
    assert "something else" in shown["devices"][0]["note"]


def test_undo_mends_half_a_schedule_and_leaves_a_later_one_alone(site):
    broken, changed = lamps = [lighting.add_device(site, "oslp-2016") for _ in range(2)]
    for lamp in lamps:
        set_lights(site, lamp, *OLD)
    act = broken.act
    broken.act = lambda name, request: (
        {"status": 1} if "currentPage: 2" in str(request) else act(name, request)
    )
    run = Run(site, lamps, schedule(NEW * 3), *ALL_AT_ONCE)
    assert states(run.at_rest()) == ["failed", "confirmed"]
    set_lights(site, changed, at("19:00", True))
    site.received.clear()
    assert states(run.do("undo").at_rest()) == ["restored", "unrestored"]
    assert ("setScheduleRequest" in site.messages(broken), switching_times(changed)) == (True, [(1900, True)])


def test_a_tariff_schedule_goes_to_each_relay_by_its_type(site):
    devices, psld = fleet(site), site.add_record(device_type="PSLD")
    site.change(devices[2], relays=lighting.wired((1, "TARIFF_REVERSED")))
    shown = Run(site, [*devices, psld], schedule([lighting.tariff("07:00")])).at_rest()
    assert states(shown) == ["confirmed", "confirmed", "verified", "skipped"]
    assert [switching_times(one, 1) for one in devices] == [[(700, False)], [(700, False)], [(700, True)]]


@pytest.mark.parametrize(
    ("protocol", "entries", "is_refused"),
    [
        ("oslp", [at("SUNSET", True, day="WEEKDAY"), at("SUNRISE", False)], True),
        ("oslp", [at("10:00", True), at("14:00", False)], True),
        ("oslp", [at("SUNSET", True), at("23:00", False), at("SUNSET", False, 3)], False),
        ("oslp", [at("12:00", True), at("13:00", False, start="2020-01-01", end="2020-01-02")], False),
        ("iec61850", [at("12:00", True), at("13:00", False)], True),
    ],
)
def test_only_a_whole_night_without_any_light_is_refused(sqlite_site, protocol, entries, is_refused):
    command = [
        *arguments(sqlite_site, [lighting.add_device(sqlite_site, protocol)], schedule(entries)),
        "--dry-run",
    ]
    tried = sqlite_site.try_cli(*command)
    assert (tried.status, "--allow-dark" in tried.error) == (is_refused, is_refused)
    assert ("No light is on at all" in sqlite_site.cli(*command, "--allow-dark")) == is_refused


def test_event_masks_are_read_back_and_restored(site):
    devices = fleet(site)
    devices[0].event_mask = 8
    run = Run(
        site,
        devices,
        request_xml("SetEventNotifications", EventNotifications=["LIGHT_EVENTS", "HARDWARE_FAILURE"]),
    )
    assert outcome(run.at_rest()) == ("completed", {"verified": 3})
    assert [devices[0].event_mask, devices[1].event_mask, devices[2].get(attributes.EVENT_FILTER)] == [
        6,
        6,
        "6",
    ]
    assert outcome(run.do("undo").at_rest()) == ("undone", {"restored": 3})
    assert [devices[0].event_mask, devices[1].event_mask] == [8, 255]


@pytest.fixture
def depot(new_site, database):
    site = upkeep.serving(new_site, database, iec61850_event_interval=1)
    upkeep.add_model(site)
    upkeep.add_file(site, "new.bin", b"new", Func="R02")
    return site


def versions(devices):
    return [device.flash.versions["FUNCTIONAL"] for device in devices]


@pytest.mark.slow
def test_firmware_goes_to_those_that_need_it_and_back_where_there_is_a_way(depot):
    devices = [upkeep.add_device(depot, protocol) for protocol in PROTOCOLS]
    other, has_it, has_it_unseen = (upkeep.add_device(depot, "oslp") for _ in range(3))
    depot.change(other, model_code="LC 4")
    depot.change(has_it, firmware_functional="R02")
    has_it_unseen.flash.versions["FUNCTIONAL"] = "R02"
    plan = dry_run(depot, everyone := [*devices, other, has_it, has_it_unseen], FIRMWARE)
    assert [one["note"] for one in plan["devices"][3:5]] == [
        "It is of another model.",
        "It has this version already.",
    ]
    assert (list(plan["no_way_back"].values()), "no daily window" in plan["warnings"][0]) == (
        [[str(devices[2])]],
        True,
    )

    run = Run(depot, everyone, FIRMWARE, *ALL_AT_ONCE)
    assert outcome(run.at_rest()) == ("completed", {"skipped": 2, "verified": 4})
    assert (versions(devices), has_it_unseen.flash.fetched) == (["R02"] * 3, [])
    shown = run.do("undo").at_rest()
    assert (versions(devices), states(shown)[:3]) == (
        ["R01", "R01", "R02"],
        ["restored", "restored", "unrestored"],
    )
    assert "the catalogue has no file of its version R01" in shown["devices"][2]["undo_note"]
    upkeep.add_file(depot, "old.bin", b"old", Func="R01")
    assert (states(run.do("undo").at_rest())[2], versions(devices)) == ("restored", ["R01"] * 3)


@pytest.mark.slow
def test_a_bad_image_stops_at_the_canary(depot):
    notes = {
        Mishap.DEAD: "It took the order, but then could not be read.",
        Mishap.DOWNLOAD_FAILED: "The device could not fetch the file",
        Mishap.OLD_VERSION: "the functional version is R01 instead of R02",
    }
    spared = upkeep.add_device(depot, "oslp")
    runs = [
        (
            Run(
                depot, [upkeep.add_device(depot, protocol, mishap), spared], FIRMWARE, "--register-within", 6
            ),
            note,
        )
        for protocol in ("oslp", "iec61850")
        for mishap, note in notes.items()
    ]
    for run, note in runs:
        shown = run.at_rest()
        assert (outcome(shown), note in shown["devices"][0]["note"]) == (
            ("halted", {"pending": 1, "failed": 1}),
            True,
        ), shown
    assert depot.messages(spared) == []


@pytest.mark.slow
def test_an_order_whose_answer_is_lost_is_waited_for_and_not_repeated(depot):
    lamp = upkeep.add_device(depot, "oslp")
    answer = depot.fleet._answer

    async def lose_the_orders_answer(device, request):
        reply = await answer(device, request)
        return None if depot.messages(device)[-1] == "updateFirmwareRequest" else reply

    depot.fleet._answer = lose_the_orders_answer
    assert outcome(Run(depot, [lamp], FIRMWARE).at_rest()) == ("completed", {"verified": 1})
    assert depot.messages(lamp).count("updateFirmwareRequest") == 1


@pytest.mark.slow
def test_downloads_are_bounded_and_the_file_must_be_known(depot):
    records = [depot.add_record() for _ in range(200)]
    assert [wave["at_once"] for wave in dry_run(depot, records, FIRMWARE, *ALL_AT_ONCE)["waves"]] == [50]
    assert (
        "the catalogue has no"
        in depot.try_cli(*arguments(depot, records, FIRMWARE.replace("new", "other"))).error
    )


def test_a_rollout_waits_for_its_window_unless_that_is_lifted(site):
    inside, outside = site.add_lamp(), site.add_lamp()
    waiting = Run(site, [outside], schedule(NEW), "--only-between", window := hours_from_now(site, 2, -2))
    assert (
        Run(site, [inside], schedule(NEW), "--only-between", hours_from_now(site, -2, 2)).at_rest()["state"]
        == "completed"
    )
    assert eventually(lambda: waiting.show()["note"]) == f"Waiting for its daily window: {window}."
    assert (site.messages(outside), waiting.show()["only_between"]) == ([], window)
    assert outcome(waiting.do("lift").at_rest()) == ("completed", {"confirmed": 1})


def test_daylight_goes_by_where_the_devices_are(sqlite_site):
    site, now = sqlite_site, datetime.now(UTC)
    at_noon = (180 - (now.hour + now.minute / 60) * 15 + 180) % 360 - 180
    by_day, by_night = site.add_lamp(), site.add_lamp()
    site.change(by_day, gps_latitude=0, gps_longitude=at_noon)
    site.change(by_night, gps_latitude=0, gps_longitude=(at_noon + 360) % 360 - 180)
    dark, lit = (
        Run(site, [one], schedule(NEW), "--only-between", "daylight", "--allow-dark")
        for one in (by_night, by_day)
    )
    assert lit.at_rest()["state"] == "completed"
    assert (eventually(lambda: dark.show()["note"]), site.messages(by_night)) == (
        "Waiting for its daily window: daylight.",
        [],
    )
    dark.do("abort")


def test_a_change_that_has_not_left_when_the_window_closes_is_withdrawn(new_site):
    (site := new_site(retry_delays="3600")).serve()
    lamp = site.add_lamp()
    act = lamp.act
    lamp.act = lambda *message: site.change(lamp, port=9) or act(*message)
    run = Run(site, [lamp], {"LightType": "RELAY"}, "--only-between", hours_from_now(site, -1, 1))
    eventually(lambda: run.counts()["setting"])
    run.move_window(hours_from_now(site, 2, 3))
    eventually(lambda: run.counts()["pending"])
    assert site.cli("request", "list", "--device", lamp, "--json")[0]["state"] == "cancelled"


@pytest.mark.parametrize("window", ["9-15", "09:00-09:00", "24:00-06:00", "night"])
def test_a_window_that_is_none_is_refused(sqlite_site, window):
    tried = sqlite_site.try_cli(
        *arguments(sqlite_site, [sqlite_site.add_record()], schedule(NEW)), "--only-between", window
    )
    assert (tried.status, window in tried.error) == (1, True)


@pytest.mark.parametrize(
    ("name", "kind"), [("schedule", "light_schedule"), ("events", "events"), ("firmware", "firmware")]
)
def test_an_example_is_of_its_kind(name, kind):
    assert (
        kinds.change_for(request_files.read_file(REPOSITORY / "examples" / "rollout" / f"{name}.xml")).name
        == kind
    )
