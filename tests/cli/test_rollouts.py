"""Plans and drift as people see them, and what stops a device or a rollout before it begins."""

import re

from sqlalchemy import text

from tests.support.rollouts import CHANGE, Run, add_device, arguments
from tests.support.site import unique

START_NOW = text("UPDATE rollout SET start_at = 0 WHERE id = :number")


def test_a_dry_run_tells_of_the_skipped_the_dropped_and_the_unread(sqlite_site):
    site = sqlite_site
    start = arguments(site, [site.add_record(), "nobody"], CHANGE | {"NtpHost": "ntp.example.org"})
    told = site.cli(*start, "--dry-run")
    assert "Skipped: nobody. There is no such device." in told
    assert "Dropped on oslp: NtpHost" in told
    assert "1 device(s) have never been read" in told


def test_a_disabled_organisation_starts_nothing(sqlite_site):
    site = sqlite_site
    holder = site.add_organisation(enabled=False)
    start = arguments(site, [site.add_record(owner=holder)], CHANGE, holder)
    assert f"'{holder}' is disabled" in site.try_cli(*start).error


def test_a_field_that_a_filter_repeats_may_match_either_value(sqlite_site):
    site = sqlite_site
    holder = site.add_organisation()
    for alias in ("apple", "crab", "pear"):
        site.change(add_device(site, "oslp", owner=holder), alias=alias)
    start = arguments(site, [], CHANGE, holder)[:-2]
    assert "2 device" in site.cli(*start, "--where", "alias=a*", "--where", "alias=*b", "--dry-run")


def test_reading_the_fleet_skips_a_device_without_an_owner(sqlite_site):
    site, name = sqlite_site, unique("ownerless")
    owned = add_device(site, "oslp", identification=f"{name}-but-not")
    site.add_record(name, holder := site.add_organisation())
    site.cli("device", "revoke", name, holder, "OWNER")
    shown = site.cli("drift", "read", "--where", f"identification={name}*", "--wait", "--json")
    assert {one["device"]: (one["state"], one["note"]) for one in shown["devices"]} == {
        name: ("skipped", "No organisation has the right to read it."),
        str(owned): ("read", ""),
    }


def test_a_device_whose_protocol_changes_after_planning_is_not_changed(sqlite_site):
    site = sqlite_site
    lamp = add_device(site, "oslp-2016")
    site.change(lamp, protocol="oslp")
    run = Run(site, [lamp], CHANGE, "--at", "2999-01-01T00:00")
    site.change(lamp, protocol="oslp-2016")
    site.write(lambda transaction: transaction.execute(START_NOW, {"number": run.number}))
    run.do("pause").do("resume")
    (device,) = run.at_rest()["devices"]
    assert (device["state"], device["note"]) == ("failed", "Its protocol has been changed to oslp-2016.")
    assert "setConfigurationRequest" not in site.messages(lamp)


def test_drift_is_shown_field_by_field(sqlite_site):
    lamp = add_device(sqlite_site, "oslp")
    assert "Nothing is known yet." in sqlite_site.cli("drift", "show", lamp)
    link = {"MasterRelayIndex": 2, "MasterRelayOn": True, "IndicesOfControlledRelaysOn": [3, 4]}
    sqlite_site.client.apply(lamp, RelayLinking=link)
    shown = sqlite_site.cli("drift", "show", lamp)
    assert re.search("last read +never", shown)
    assert re.search("RelayLinking +unread +2 on turns 3 4 on and none off", shown)
