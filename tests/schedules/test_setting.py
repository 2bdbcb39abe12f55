import pytest

from osgp_ws.iec61850 import attributes
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.schedules import confirmed
from osgp_ws.simulator.behaviour import Behaviour
from tests.support.lighting import add_device, at, many, on_each_protocol, switching_times, tariff, wired
from tests.support.site import eventually
from tests.support.soap import fault_of

OK = {"Result": "OK"}
BY_SENSOR = {"WeekDay": "ALL", "ActionTime": "SUNSET"}


def set_lights(site, device, entries, **offsets):
    return site.client.to("light_schedules").run("SetSchedule", device, **offsets, Schedules=entries)


def set_tariffs(site, device, entries):
    return site.client.to("tariff_schedules").run("SetSchedule", device, Schedules=entries)


def kept(site, device, kind=ScheduleKind.LIGHT):
    found = site.query(confirmed.of_device, site.device(device).id)[kind]
    return found.entries and [entry.time for entry in found.entries], found.may_be_incomplete


@on_each_protocol
def test_a_schedule_replaces_the_whole_of_its_kind_and_is_kept(site, protocol):
    device = add_device(site, protocol)
    assert kept(site, device) == (None, False)
    assert set_tariffs(site, device, [tariff("07:00"), tariff("23:00", False)]) == OK
    assert not site.device(device).has_schedule
    assert set_lights(site, device, many(50)) == OK
    assert switching_times(device) == [(1800 + n, n % 2 == 0) for n in range(50)]
    assert set_lights(site, device, at("5:07")) == OK
    assert (switching_times(device), switching_times(device, 1)) == (
        [(507, True)],
        [(700, False), (2300, True)],
    )
    assert (kept(site, device), kept(site, device, ScheduleKind.TARIFF)) == (
        (["5:07"], False),
        (["07:00", "23:00"], False),
    )
    assert site.device(device).has_schedule


@pytest.mark.parametrize(("count", "sizes"), [(5, [5]), (6, [5, 1]), (50, [5] * 10)])
def test_oslp_gets_pages_of_five(sqlite_site, count, sizes):
    set_lights(sqlite_site, lamp := sqlite_site.add_lamp(), many(count))
    pages = [lamp.dialect.decode(one).setScheduleRequest for one in sqlite_site.received[str(lamp)]]
    assert [len(page.schedules) for page in pages] == sizes
    numbers = [(one.pageInfo.currentPage, one.pageInfo.pageSize, one.pageInfo.totalPages) for one in pages]
    assert numbers == ([(n + 1, 5, len(sizes)) for n in range(len(sizes))] if count > 5 else [(0, 0, 0)])


@pytest.mark.parametrize(
    ("protocol", "per_minute", "restart"), [("oslp", 60, ["setRebootRequest"]), ("oslp-2016", 1, [])]
)
def test_new_offsets_come_first_and_only_once(site, protocol, per_minute, restart):
    lamp = add_device(site, protocol, boot_time=0.3)
    site.client.apply(lamp, TimeSyncFrequency=99, AstroGateSunSetOffset=7)
    eventually(lambda: lamp.registrations == 1 + len(restart))
    site.received.clear()
    for _ in range(2):
        assert set_lights(site, lamp, at("18:00"), AstronomicalSunriseOffset=-20) == OK
    read, page = "getConfigurationRequest", "setScheduleRequest"
    assert site.messages(lamp) == [read, "setConfigurationRequest", *restart, page, read, page]
    held = lamp.configuration
    assert (held.astroGateSunRiseOffset, held.astroGateSunSetOffset) == (-20 * per_minute, 7 * per_minute)
    assert (held.timeSyncFrequency, lamp.registrations) == (99, 1 + 2 * len(restart))


@pytest.mark.slow
def test_a_device_that_does_not_register_after_its_restart_gets_the_schedule_anyway(new_site):
    (site := new_site(oslp_registration_wait=0.5)).serve()
    lamp = add_device(site, "oslp")

    async def stay_quiet(_):
        pass

    site.fleet.reboot = stay_quiet
    assert set_lights(site, lamp, at("18:00"), AstronomicalSunsetOffset=5) == OK
    assert (site.messages(lamp).count("setRebootRequest"), switching_times(lamp)) == (1, [(1800, True)])


@pytest.mark.parametrize(
    "refused", ["getConfigurationRequest", "setConfigurationRequest", "setRebootRequest"]
)
def test_the_offsets_stop_at_the_first_refusal(sqlite_site, refused):
    lamp = add_device(sqlite_site, "oslp")
    act = lamp.act
    lamp.act = lambda name, request: {"status": 1} if name == refused else act(name, request)
    assert set_lights(sqlite_site, lamp, at("18:00"), AstronomicalSunsetOffset=5)["Result"] == "NOT OK"
    assert (sqlite_site.messages(lamp)[-1], kept(sqlite_site, lamp)) == (refused, (None, False))


def test_a_controller_takes_one_offset_alone(sqlite_site):
    (controller := sqlite_site.add_controller()).set(attributes.SUNRISE_OFFSET, 3)
    set_lights(sqlite_site, controller, at("18:00"), AstronomicalSunsetOffset=-5)
    assert [controller.get(one) for one in (attributes.SUNRISE_OFFSET, attributes.SUNSET_OFFSET)] == [3, -5]


@pytest.mark.parametrize(("page", "is_in_doubt"), [(1, False), (2, True)])
def test_a_refused_page_leaves_the_earlier_schedule_on_record(site, page, is_in_doubt):
    set_lights(site, lamp := site.add_lamp(), at("17:00"))
    lamp.act = lambda _, request: {"status": int(request.pageInfo.currentPage == page)}
    assert set_lights(site, lamp, many(15)) == {"Result": "NOT OK", "Description": "Device reports failure"}
    assert (kept(site, lamp), site.device(lamp).has_schedule) == ((["17:00"], is_in_doubt), True)
    del lamp.act
    set_lights(site, lamp, at("19:00"))
    assert kept(site, lamp) == (["19:00"], False)


def test_a_controller_whose_link_breaks_is_not_ok(site):
    controller = add_device(site, "iec61850", behaviour="dropping")
    assert set_lights(site, controller, many(10))["Result"] == "NOT OK"
    assert kept(site, controller) == (None, True)


def test_a_slot_is_enabled_only_when_it_is_whole(sqlite_site):
    set_lights(sqlite_site, controller := sqlite_site.add_controller(), at("18:30"))
    names = [name.rpartition(".")[2] for name, _ in sqlite_site.received[str(controller)]]
    assert names == ["tOn", "tOff", "tOffT", "minOnPer", "enable"]


@pytest.mark.slow
@pytest.mark.parametrize("count", [32, 33])
def test_a_relay_has_64_slots(sqlite_site, count):
    controller, twice = sqlite_site.add_controller(), [{"Index": 2, "On": True}, {"Index": 0, "On": True}]
    answer = set_lights(sqlite_site, controller, [entry | {"LightValue": twice} for entry in many(count)])
    if count == 32:
        assert (answer, len(switching_times(controller))) == (OK, 64)
        return
    assert answer["Description"] == (
        f"Received 66 light schedule entries for relay 2 for device {controller}. Setting more than 64 is not possible."
    )
    assert (sqlite_site.received[str(controller)], kept(sqlite_site, controller)) == ([], (None, False))


def test_what_a_controller_cannot_hold_is_shown_to_operators(sqlite_site):
    entry = at("18:00:30") | {"LightValue": {"On": True, "DimValue": 40}}
    client = sqlite_site.client.to("light_schedules")
    client.result(
        uid := client.start("SetSchedule", sqlite_site.add_controller(), Schedules=entry), "SetSchedule"
    )
    assert "DimValue, the seconds of Time" in sqlite_site.remarks(uid)[0]


@on_each_protocol
def test_each_tariff_relay_is_inverted_by_its_own_type(sqlite_site, protocol):
    device = add_device(sqlite_site, protocol)
    sqlite_site.change(device, relays=wired((1, "TARIFF"), (2, "TARIFF_REVERSED")))
    set_tariffs(sqlite_site, device, [tariff("07:00"), tariff("08:00", index=2), tariff("09:00", index=2)])
    set_tariffs(sqlite_site, device, [tariff("07:00"), tariff("08:00", index=2)])
    assert (switching_times(device, 1), switching_times(device, 2)) == ([(700, False)], [(800, True)])
    detail = fault_of(set_tariffs, sqlite_site, device, tariff("07:00", index=0)).detail
    assert (detail["Code"], detail["Component"]) == ("401", "WS_TARIFF_SWITCHING")


def test_a_psld_has_no_tariffs(sqlite_site):
    sqlite_site.change(lamp := sqlite_site.add_lamp(), device_type="PSLD")
    assert (
        set_tariffs(sqlite_site, lamp, tariff("07:00"))["Description"]
        == "TARIFF_SCHEDULE_NOT_ALLOWED_FOR_PSLD"
    )


def by_sensor(window):
    return BY_SENSOR | {"TriggerWindow": window, "LightValue": {"On": True}, "TriggerType": "LIGHT_TRIGGER"}


def dated(start, end):
    return {"WeekDay": None, "startDay": start, "endDay": end} | at("18:00") | {"WeekDay": "ABSOLUTEDAY"}


@pytest.mark.parametrize(
    ("protocol", "entry", "named"),
    [
        *(
            ("oslp", at(time), "Schedules 7: Time")
            for time in ("24:00", "180000", "18:00Z", "\u0661\u0668:00", "dusk")
        ),
        ("oslp", at(None), "time may not be null when actionTime is set to ABSOLUTETIME"),
        ("oslp", at("18:00", minimumLightsOn=-1), "Schedules 7: minimumLightsOn"),
        ("oslp", dated(None, None), "startDay may not be null when weekDay is set to ABSOLUTEDAY"),
        ("oslp", dated("2027-02-02", "2027-02-01"), "startDay may not be later than endDay"),
        ("oslp", by_sensor(None), "triggerWindow may not be null"),
        (
            "oslp",
            by_sensor({"minutesBefore": -1, "minutesAfter": 0}),
            "minutesBefore must be between 0 and 1440",
        ),
        ("iec61850", at(""), "Schedules 7: Time"),
        ("iec61850", at("18:00", minimumLightsOn=65536 * 60), "Schedules 7: minimumLightsOn"),
    ],
)
def test_a_bad_entry_on_a_later_page_is_refused_before_any_is_sent(sqlite_site, protocol, entry, named):
    device, client = add_device(sqlite_site, protocol), sqlite_site.client.to("light_schedules")
    fault = fault_of(client.start, "SetSchedule", device, Schedules=[*many(6), entry])
    assert (fault.number, named in fault.detail["InnerMessage"]) == (401, True), fault
    assert sqlite_site.received[str(device)] == []


@pytest.mark.parametrize(
    ("service", "entry", "domain", "message_type"),
    [
        ("light_schedules", at("18:00"), "PUBLIC_LIGHTING", "SET_LIGHT_SCHEDULE"),
        ("tariff_schedules", tariff("07:00"), "TARIFF_SWITCHING", "SET_TARIFF_SCHEDULE"),
    ],
)
def test_a_schedule_for_later_is_a_task_and_polls_as_unknown_until_it_has_run(
    site, service, entry, domain, message_type
):
    lamp, client = site.add_lamp(), site.client.to(service)
    uid = client.start("SetSchedule", lamp, Schedules=entry, scheduled_time="2999-01-01T00:00:00Z")
    for one in (uid, uid[:-1] + "x"):
        fault = fault_of(client.poll, one, "SetSchedule")
        assert (fault.number, fault.string, fault.detail["Component"]) == (
            405,
            "CorrelationUid is unknown.",
            f"WS_{domain}",
        )
    task = site.client.call("FindScheduledTasks", DeviceIdentification=str(lamp))["ScheduledTask"]
    assert (task["Domain"], task["DomainVersion"], task["MessageType"]) == (domain, "1.0", message_type)
    lamp.delay = 0.5
    site.hasten(uid)
    assert client.poll(uid, "SetSchedule", wait=30) == OK


@pytest.mark.parametrize(
    ("service", "entry", "field", "kind"),
    [
        ("light_schedules", at("18:00"), "lighting_notification_url", "SET_LIGHT_SCHEDULE"),
        ("tariff_schedules", tariff("07:00"), "tariff_notification_url", "SET_TARIFF_SCHEDULE"),
        ("tariff_schedules", tariff("07:00"), "notification_url", "SET_TARIFF_SCHEDULE"),
    ],
)
def test_only_schedules_are_announced_each_to_its_applications_address(
    site, receiver, service, entry, field, kind
):
    owner = site.add_organisation(**{"notification_url": "http://127.0.0.1:9/", field: receiver.url})
    lamp, client = site.add_lamp(owner=owner), site.client_for(owner)
    client.to("lighting").run("SetLight", lamp, LightValue={"On": True})
    lamp.behaviour = Behaviour.REFUSING
    uid = client.to(service).start("SetSchedule", lamp, Schedules=entry)
    assert receiver.await_(1) == [
        {
            "Message": "Device reports failure",
            "Result": "NOT OK",
            "DeviceIdentification": str(lamp),
            "CorrelationUid": uid,
            "NotificationType": kind,
        }
    ]
    assert set(receiver.headers.values()) == {"OSGP"}
