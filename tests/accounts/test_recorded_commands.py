"""Every command either only reads, or leaves a row in the audit trail."""

import shlex
from pathlib import Path

import pytest

from osgp_ws.model.fleet import keys
from tests.support import rollouts
from tests.support.alarms import report
from tests.support.site import OWNER, eventually
from tests.support.soap import REPOSITORY
from tests.test_docs import every_command

ONLY_READ = {
    *("serve", "demo", "example", "soapui", "schedule preview", "secrets status", "cert watched"),
    *(f"{name} list" for name in ("device", "request", "alarm", "rollout", "drift", "model", "firmware")),
    *(f"{name} list" for name in ("operator", "activity", "key", "cert")),
    *(
        "group list",
        "group show",
        "schedule list",
        "schedule show",
        "schedule assignments",
        "schedule calendar",
    ),
    *(f"{name} show" for name in ("device", "request", "alarm", "rollout", "drift", "key")),
}
# Each needs a second database, a fleet that goes wrong or a process that stays up. All of them call what the
# commands below do, or have their record checked in their own tests.
TRIED_ELSEWHERE = {
    *("simulate", "gxf import", "db upgrade", "db restore", "cert dismiss", "alarm resume"),
    *("rollout retry", "rollout undo"),
}
LATER = "2999-01-01T00:00:00Z"
COMMANDS = """
org add Town --notification-url http://me:secret@127.0.0.1:9/
org list
org update Town --name Ede
org disable Town
org enable Town
device add KAI-1 --owner Town --protocol iec61850
device update KAI-1 --set alias=Square
device grant {lamp} Town AD_HOC
lights on --org Town {lamp}
lights off --org Town {lamp}
lights resume --org Town {lamp}
lights status --org Town {lamp}
lights dusk --org Town {lamp}
lights dawn --org Town {lamp}
device revoke {lamp} Town AD_HOC
group add Square KAI-1 --org Town
group update Square --name Market
schedule add Evening {examples}/evening.txt --org Town
schedule update Evening --name Night
schedule assign Night --group Market
schedule unassign 1
schedule remove Night
group remove Market
device replace KAI-1
device export fleet.csv
device remove KAI-1
device import {examples}/devices.csv --owner Town
request cancel {uid}
request retry {uid}
alarm ack 1
alarm close 1
alarm subscribe --org Town --webhook http://127.0.0.1:9/secret
alarm subscriptions
alarm unsubscribe 1
{start} --at {later} --only-between daylight
rollout pause 1
rollout resume 1
rollout lift 1
rollout abort 1
drift read --where identification={lamp}
drift restore {lamp} --org {owner}
gxf check --where identification={lamp}
gxf hand-back back.sql
model add ACME/LC3
firmware add fleet.csv --model ACME/LC3 --version R01
firmware remove ACME/LC3/fleet.csv
model remove ACME/LC3
operator add ada --org Town
operator update ada --role admin
operator password ada
operator link ada
operator remove ada
key generate
key import in.der
key export out.der
key activate 2
cert ca
cert server
cert org Town
cert revoke --org Town
secrets new-key secrets.key
db backup backup.sqlite3
secrets encrypt
secrets decrypt
db copy sqlite:///copy.sqlite3
"""


def test_no_command_is_left_out():
    paths = dict(every_command()).keys()
    commands = {" ".join(path) for path in paths if not any(other[:-1] == path for other in paths if other)}
    tried = {
        " ".join(line.split()[:2])
        for line in COMMANDS.replace("{start}", "rollout start").strip().splitlines()
    }
    assert commands == tried | ONLY_READ | TRIED_ELSEWHERE


@pytest.mark.slow
def test_each_command_that_changes_something_or_reads_a_secret_is_recorded(new_site, monkeypatch):
    site = new_site()
    site.serve()
    monkeypatch.chdir(site.folder)
    Path("in.der").write_bytes(keys.private_der(keys.generate()))
    report(site, lamp := site.add_lamp(), "MONITOR_DOOR_OPENED")
    site.client.apply(lamp, AutomaticSummerTimingEnabled=False)
    eventually(lambda: site.cli("alarm", "list", "--json"))
    script = COMMANDS.format(
        lamp=lamp,
        later=LATER,
        owner=OWNER,
        examples=shlex.quote(str(REPOSITORY / "examples")),
        uid=site.client.configure(lamp, scheduled_time=LATER),
        start=shlex.join(map(str, rollouts.arguments(site, [lamp], rollouts.CHANGE))),
    )
    unrecorded = []
    for line in script.strip().splitlines():
        if line == "secrets encrypt":
            site.node.stop()
            site.variables["encryption_key_file"] = site.folder / "secrets.key"
        before = site.cli("activity", "list", "--limit", 1, "--json")
        site.cli(*shlex.split(line))
        if site.cli("activity", "list", "--limit", 1, "--json") == before:
            unrecorded.append(line)
    assert unrecorded == []
