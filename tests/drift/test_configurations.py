import pytest

from osgp_ws.iec61850 import attributes
from osgp_ws.simulator.behaviour import Behaviour
from tests.support.rollouts import add_device, mixed_fleet
from tests.support.soap import fault_of


def fields(site, device):
    shown = site.cli("drift", "show", device, "--json")
    return shown["status"], {
        one["field"]: (one["status"], one["asked"], one["reported"])
        for one in shown["fields"]
        if one["status"]
    }


def drifted(site):
    return {one["device"]: one["fields"] for one in site.cli("drift", "list", "--json")}


def test_what_was_asked_adds_up_field_by_field_and_is_held_against_the_last_reading(site):
    lamp = add_device(site, "oslp")
    assert fields(site, lamp) == (None, {})
    site.client.apply(lamp, TimeSyncFrequency=60, SummerTimeDetails="2016-03-27T01:00:00+01:00")
    site.client.apply(lamp, AstroGateSunSetOffset=-1)
    assert fields(site, lamp)[0] == "unread"

    # Someone at the cabinet. Through SOAP this still reads as -1.
    lamp.act("setConfigurationRequest", type(lamp.configuration)(astroGateSunSetOffset=-90))
    site.client.read(lamp)
    site.client.apply(lamp, TimeSyncFrequency=120)
    assert fields(site, lamp) == (
        "drifted",
        {
            "TimeSyncFrequency": ("unread", "120 s", "60 s"),
            "SummerTimeDetails": ("matching", "last Sunday of March, 01:00", "last Sunday of March, 01:00"),
            "AstroGateSunSetOffset": ("drifted", "-60 s", "-90 s"),
        },
    )
    assert drifted(site)[str(lamp)] == ["AstroGateSunSetOffset"]

    site.client.apply(lamp, AstroGateSunSetOffset=-1)
    site.client.read(lamp)
    assert (fields(site, lamp)[0], str(lamp) in drifted(site)) == ("matching", False)


def test_of_two_fields_for_one_attribute_the_later_counts(sqlite_site):
    controller = add_device(sqlite_site, "iec61850")
    sqlite_site.client.apply(controller, NtpSyncInterval=30)
    sqlite_site.client.apply(controller, TimeSyncFrequency=45, TestButtonEnabled=False)
    sqlite_site.client.read(controller)
    assert fields(sqlite_site, controller) == (
        "matching",
        {"TimeSyncFrequency or NtpSyncInterval": ("matching", "45 min", "45 min")},
    )


def test_a_refused_change_was_asked_for_but_a_cancelled_one_was_not(sqlite_site):
    site, lamp = sqlite_site, add_device(sqlite_site, "oslp-2016", "refusing")
    fault_of(site.client.apply, lamp, LightType="DALI")
    site.cli(
        "request",
        "cancel",
        site.client.configure(lamp, scheduled_time="2999-01-01T00:00:00Z", DhcpEnabled=False),
    )
    lamp.behaviour = Behaviour.NORMAL
    site.client.read(lamp)
    assert fields(site, lamp) == ("drifted", {"LightType": ("drifted", "DALI", "RELAY")})
    site.change(lamp, protocol="iec61850")
    assert (fields(site, lamp), str(lamp) in drifted(site)) == ((None, {}), False)


@pytest.mark.slow
def test_the_fleet_is_read_again_for_each_owner_and_nothing_is_changed(new_site, database):
    site = new_site(database)
    site.serve()
    fleet, other = mixed_fleet(site, 3), site.add_organisation()
    foreign, away = add_device(site, "oslp", owner=other), add_device(site, "oslp", "offline")
    site.add_record(in_maintenance=True)
    for device in fleet:
        site.client.apply(device, AutomaticSummerTimingEnabled=False)
    fleet[2].set(attributes.DST_ENABLED, True)

    shown = site.cli("drift", "read", "--rate", 6000, "--wait", "--json")
    assert (shown["state"], shown["counts"]) == ("completed", {"skipped": 1, "read": 4, "failed": 1})
    assert drifted(site) == {str(fleet[2]): ["AutomaticSummerTimingEnabled"]}
    assert "In the fleet: 1 drifted, 0 unread, 2 matching." in site.cli("drift", "list")
    (read,) = site.cli("request", "list", "--device", foreign, "--json")
    assert (read["operation"], read["organisation"]) == ("GetConfiguration", other)

    away.behaviour = Behaviour.NORMAL
    site.cli("rollout", "retry", shown["id"], "--wait")
    assert site.cli("drift", "show", away, "--json")["read_at"]
    assert "only reads" in site.try_cli("rollout", "undo", shown["id"]).error
