"""A new board in an old cabinet, and putting back what a device was asked to hold."""

import pytest

from osgp_ws.iec61850 import attributes
from osgp_ws.model.messages.configuration import Configuration, SetConfigurationRequest
from osgp_ws.model.messages.devices import EventNotificationType, SetEventNotificationsRequest
from osgp_ws.simulator.behaviour import Behaviour
from tests.support import lighting
from tests.support.seasons import UNTIL_ONE, UNTIL_THREE, UNTIL_TWO, add_group, add_schedule, assign, off_at
from tests.support.site import OWNER

NOON = "2031-03-03 13:00"
TARIFFS = "Relay 1: high tariff at 07:00, low tariff at 23:00"


def configure(town, device, **values):
    return town.submit(
        SetConfigurationRequest(device_identification=str(device), configuration=Configuration(**values))
    )


def in_use(town, protocol):
    """Returns a device that has been given a configuration, an event mask and both schedules."""
    device = town.add_device(protocol)
    configure(town, device, automatic_summer_timing_enabled=False)
    town.submit(
        SetEventNotificationsRequest(
            device_identification=str(device), event_notifications=[EventNotificationType.SECURITY_EVENTS]
        )
    )
    town.set_by_client(device, UNTIL_TWO.replace("sunset", "sunset + 7 min"))
    town.set_by_client(device, TARIFFS)
    town.settle()
    town.site.cli("drift", "read", "--org", OWNER, "--where", f"identification={device}")
    town.settle()
    return device


def holdings(device):
    """Straight from the simulated device."""
    if hasattr(device, "schedules"):
        held = device.configuration
        values = held.isAutomaticSummerTimingEnabled, held.astroGateSunSetOffset, device.event_mask
    else:
        names = (attributes.DST_ENABLED, attributes.SUNSET_OFFSET, attributes.EVENT_FILTER)
        values = tuple(map(device.get, names))
    return (*values, off_at(device), lighting.switching_times(device, 1))


@lighting.on_each_protocol
def test_a_new_board_is_unknown_until_it_answers_and_is_then_given_all_that_the_old_one_had(
    new_town, protocol
):
    town = new_town(NOON)
    site, old = town.site, in_use(town, protocol)
    add_group(site, "G", [old])
    history = site.cli("request", "list", "--device", old, "--json")
    assert site.cli("drift", "show", old, "--json")["status"] == "matching"
    town.go_to("2031-03-03 23:00")

    new = town.replace_board(old, is_connected=False)
    town.settle()
    shown = site.cli("device", "show", old, "--json")
    assert (shown["light_schedule"]["entries"], shown["light_schedule"]["confirmed_at"]) == (None, None)
    assert (shown["groups"], shown["owner"], shown["sunset_offset"]) == (["G"], OWNER, None)
    drift = site.cli("drift", "show", old, "--json")
    assert (drift["status"], drift["read_at"]) == ("unread", None)
    assert holdings(new) != holdings(old)

    town.connect(new)
    town.go_to("2031-03-03 23:30")
    assert holdings(new) == holdings(old)
    assert site.cli("drift", "show", old, "--json")["status"] == "matching"
    assert site.cli("drift", "list", "--of", "schedules", "--json") == []
    assert site.cli("request", "list", "--device", old, "--json")[-len(history) :] == history
    town.go_to("2031-03-04 13:00")
    assert [one["state"] for one in town.rollouts() if one["kind"] == "restore"] == ["completed"]


def test_a_new_board_gets_the_calendars_schedule_once_or_a_clients_that_overruled_it(new_town, database):
    town = new_town(NOON, database)
    site, olds = town.site, [town.add_device(), town.add_device()]
    add_group(site, "G", olds)
    for name, words in {"One": UNTIL_ONE, "Three": UNTIL_THREE}.items():
        add_schedule(site, name, words)
    assign(site, "One", "G")
    town.settle()
    following = town.replace_board(olds[0], is_connected=False)
    assign(site, "Three", "G")
    town.settle()
    town.set_by_client(olds[1], UNTIL_TWO)
    town.settle()
    town.go_to("2031-03-03 20:00")
    assert list(town.overdue()) == [str(following)]
    town.connect(following)
    overruled = town.replace_board(olds[1])
    town.settle()
    town.go_to("2031-03-04 13:00")
    assert (off_at(following), off_at(overruled), town.overdue()) == (300, 200, {})
    assert (town.status(following), town.status(overruled)) == ("held", "overruled")
    assert town.sent_to(following) == ["succeeded"] * 2


def test_a_new_board_that_goes_away_again_is_restored_when_it_is_back(new_town):
    town = new_town(NOON)
    old = in_use(town, "oslp")
    new = town.replace_board(old, is_connected=False)
    town.site.run(town.site.fleet.register(new))
    town.settle()
    assert (town.rollouts()[-1]["counts"], off_at(new)) == ({"skipped": 1}, None)
    new.behaviour = Behaviour.NORMAL
    town.go_to("2031-03-03 14:30")
    assert holdings(new) == holdings(old)


@pytest.mark.parametrize("has_calendar", [False, True])
def test_a_request_that_waited_for_the_new_board_is_not_overwritten(new_town, has_calendar):
    town = new_town(NOON)
    old = in_use(town, "oslp")
    if has_calendar:
        add_group(town.site, "G", [old])
        add_schedule(town.site, "One", UNTIL_ONE)
        assign(town.site, "One", "G")
        town.settle()
    town.stop()
    town.set_by_client(old, UNTIL_THREE, time_to_live=3_600_000)
    new = town.replace_board(old, is_connected=False)
    town.serve()
    town.connect(new)
    town.go_to("2031-03-03 13:10")
    assert (off_at(new), holdings(new)[:3]) == (300, (False, 0, holdings(old)[2]))


def test_restore_gives_each_device_its_own_in_one_rollout(new_town, database):
    town = new_town(NOON, database)
    site, (lamp, controller), blank = (
        town.site,
        [in_use(town, one) for one in ("oslp", "iec61850")],
        town.add_device(),
    )
    town.set_by_client(controller, UNTIL_THREE)
    town.settle()
    before = [holdings(lamp), holdings(controller)]
    lamp.banks, lamp.event_mask = [b"", b""], 0
    lamp.schedules.update(LIGHT=[], TARIFF=[])
    controller.set(attributes.DST_ENABLED, True)

    restore = ("drift", "restore", "--org", OWNER, lamp, controller, blank, "--wait", "--json")
    shown = site.cli(*restore, "--of", "configuration")
    assert [one["state"] for one in shown["devices"]] == ["verified", "verified", "skipped"]
    assert (off_at(lamp), holdings(controller)) == (None, before[1])
    reboots = site.messages(lamp).count("setRebootRequest")
    shown = site.cli(*restore)
    assert [one["state"] for one in shown["devices"]] == ["confirmed", "verified", "skipped"]
    assert [holdings(lamp), holdings(controller)] == before
    assert site.messages(lamp).count("setRebootRequest") == reboots, "its configuration needed no change"
    assert "cannot be undone" in site.try_cli("rollout", "undo", shown["id"]).error


def test_restore_puts_the_calendars_schedule_back_within_the_callers_rights(new_town):
    town = new_town(NOON)
    site, device, helper = town.site, in_use(town, "oslp"), town.site.add_organisation()
    add_group(site, "G", [device])
    add_schedule(site, "One", UNTIL_ONE)
    assign(site, "One", "G")
    town.settle()
    town.set_by_client(device, UNTIL_TWO)
    town.settle()
    town.go_to("2031-03-03 22:00")
    site.cli("device", "grant", device, helper, "TARIFF_SCHEDULING")
    (member,) = site.cli("drift", "restore", "--org", helper, device, "--wait", "--json")["devices"]
    assert ("Light schedule: The organisation has no right" in member["note"], off_at(device)) == (True, 200)
    site.cli("drift", "restore", "--org", OWNER, "--group", "G", "--wait")
    town.settle()
    assert (off_at(device), town.status(device)) == (100, "held")


def test_a_part_that_fails_does_not_keep_the_schedule_from_a_device_and_can_be_retried(new_town):
    town = new_town(NOON)
    site, old = town.site, in_use(town, "oslp")
    new = town.replace_board(old, is_connected=False)
    town.connect(new, Behaviour.LYING)
    town.settle()
    rollout = site.cli("rollout", "show", town.rollouts()[-1]["id"], "--json")
    assert (rollout["state"], off_at(new)) == ("halted", 200)
    assert rollout["devices"][0]["note"].startswith("Configuration: It said OK, but")
    new.behaviour = Behaviour.NORMAL
    site.cli("rollout", "retry", rollout["id"], "--wait")
    assert holdings(new) == holdings(old)


def test_what_cannot_be_replaced_is_refused(new_site):
    site = new_site()
    controller, sensor = site.add_record(protocol="iec61850"), site.add_record(device_type="LMD")
    lamp = site.add_record(sunset_offset=5)
    for arguments, cause in {
        ("nobody",): "there is no device",
        (sensor,): "is no controller",
        (controller, "--public-key", site.platform_key): "has no public key",
        (lamp, "--public-key", "nonsense"): "public_key",
        (lamp, "--host", "no host"): "host",
    }.items():
        assert cause in site.try_cli("device", "replace", *arguments).error
    assert site.device(lamp).sunset_offset == 5
