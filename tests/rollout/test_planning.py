"""What a rollout refuses, whom it skips, and what a dry run shows."""

import pytest

from tests.support.rollouts import (
    CHANGE,
    PROTOCOLS,
    Run,
    add_device,
    arguments,
    dry_run,
    mixed_fleet,
    outcome,
)
from tests.support.site import unique

FIXED_IP = {"DeviceFixedIp": {"IpAddress": "192.0.2.9", "NetMask": "255.255.255.0", "GateWay": "192.0.2.1"}}


def test_a_dry_run_sends_nothing_and_shows_skips_drops_and_changes(site):
    known, unread, controller = mixed_fleet(site, 3)
    site.client.read(known)
    site.client.read(controller)
    skipped = {
        site.add_record(in_maintenance=True): "It is in maintenance.",
        site.add_record(is_activated=False): "It is not active.",
        site.add_record(owner=site.add_organisation()): "The organisation has no right to configure it.",
        "nobody": "There is no such device.",
    }
    site.received.clear()
    before = site.cli("rollout", "list", "--json")
    values = {"LightType": "RELAY", "NtpHost": "ntp.example.org", "TestButtonEnabled": False}
    plan = dry_run(site, [known, unread, controller, *skipped, known], values)

    assert {one["device"]: one["note"] for one in plan["devices"] if one["state"] == "skipped"} == skipped
    assert plan["dropped"] == {
        "iec61850": ["TestButtonEnabled"],
        "oslp": ["NtpHost"],
        "oslp-2016": ["NtpHost"],
    }
    assert [
        [(change["field"], change["reported"], change["asked"]) for change in one["changes"]]
        for one in plan["devices"][:3]
    ] == [
        [("TestButtonEnabled", "true", "false")],
        [("LightType", None, "RELAY"), ("TestButtonEnabled", None, "false")],
        [("NtpHost", "empty", "ntp.example.org")],
    ]
    assert plan["waves"] == [{"size": size, "failures_to_halt": 1, "at_once": 10} for size in (1, 2)]
    assert plan["warnings"] == [
        "It reboots 1 device(s), which may put their lights out for a moment.",
        "The canary wave has no iec61850 or oslp-2016 device.",
    ]
    assert (site.received, site.cli("rollout", "list", "--json")) == ({}, before)


def test_a_device_whose_protocol_can_hold_none_of_it_is_skipped(sqlite_site):
    names = [sqlite_site.add_record(protocol=protocol) for protocol in PROTOCOLS]
    notes = [one["note"] for one in dry_run(sqlite_site, names, {"TlsEnabled": True})["devices"]]
    assert [note.partition(":")[0] for note in notes] == [
        "TlsEnabled cannot be true",
        "",
        "TlsEnabled cannot be true",
    ]
    notes = [one["note"] for one in dry_run(sqlite_site, names, {"NtpEnabled": True})["devices"]]
    assert notes == ["Its protocol carries none of these fields."] * 2 + [""]


@pytest.mark.parametrize(
    ("protocols", "values", "options", "cause"),
    [
        (["oslp", "oslp"], FIXED_IP, [], "would give 2 devices the same IP address"),
        (["oslp", "iec61850"], {"TimeSyncFrequency": 60}, [], "minutes on iec61850, seconds on oslp"),
        (["oslp", "oslp-2016"], {"AstroGateSunSetOffset": 5}, [], "minutes on oslp, seconds on oslp-2016"),
        (
            ["oslp-2016", "iec61850"],
            {"AstroGateSunRiseOffset": 5},
            ["--dry-run"],
            "unit of AstroGateSunRiseOffset",
        ),
        (["oslp"], {}, [], "Configuration is empty"),
        (["oslp"], {"CommunicationTimeout": -1}, [], "must not be negative"),
        (["oslp"], {"LightType": "CANDLE"}, [], "CANDLE"),
        (["oslp"], {"NtpEnabled": True}, [], "every device would be skipped: Its protocol carries none"),
        ([], CHANGE, [], "the list names no device"),
        (["oslp"], CHANGE, ["--rate", "nan"], "the rate"),
        (["oslp"], CHANGE, ["--at-once", "0"], "at once must be from 1 to 500"),
        (["oslp"], CHANGE, ["--at", "tomorrow"], "not a time"),
        (["oslp"], CHANGE, ["--where", "alias=*"], "not by both"),
        (["oslp"], CHANGE, ["--org", "Nobody"], "no organisation 'Nobody'"),
    ],
)
def test_an_unsafe_or_meaningless_rollout_is_refused_and_not_stored(
    sqlite_site, protocols, values, options, cause
):
    site, before = sqlite_site, sqlite_site.cli("rollout", "list", "--limit", 1, "--json")
    refused = site.try_cli(
        *arguments(site, [site.add_record(protocol=one) for one in protocols], values), *options
    )
    assert (refused.status, refused.error.count("\n")) == (1, 1)
    assert cause in refused.error
    assert site.cli("rollout", "list", "--limit", 1, "--json") == before


def test_one_device_may_get_a_fixed_ip_and_protocols_with_one_unit_may_be_mixed(sqlite_site):
    site = sqlite_site
    assert outcome(Run(site, [add_device(site, "oslp")], FIXED_IP).at_rest()) == (
        "completed",
        {"verified": 1},
    )
    both = [add_device(site, "oslp"), add_device(site, "iec61850")]
    assert outcome(Run(site, both, {"AstroGateSunSetOffset": 5}).at_rest()) == ("completed", {"verified": 2})


def test_a_filter_takes_the_organisations_own_matches_with_one_of_each_protocol_first(site):
    city, prefix = unique("Città"), unique("filtered")
    names = [
        site.add_record(f"{prefix}-{n}", protocol=protocol, container_city=city)
        for n, protocol in enumerate(["oslp", "oslp", "oslp", "iec61850", "oslp-2016"])
    ]
    site.add_record(f"{prefix}-elsewhere", container_city="Elsewhere")
    site.add_record(f"{prefix}-foreign", site.add_organisation(), container_city=city)
    start = arguments(site, [], CHANGE)[:-2]
    where = ["--where", f"container_city={city.upper()}", "--where", f"identification={prefix}-*"]
    plan = site.cli(*start, *where, "--dry-run", "--json")
    assert [one["device"] for one in plan["devices"]] == [names[n] for n in (0, 3, 4, 1, 2)]
    assert "choose devices" in site.try_cli(*start).error
    assert "FIELD=PATTERN" in site.try_cli(*start, "--where", "colour=red").error
