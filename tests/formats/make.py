"""Makes the data folder of the present format, with rows in every table. Its keys protect nothing.

Run it once for each new format, as `python -m tests.formats.make`.
"""

import os
import shutil
import socket
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pyotp
from argon2 import PasswordHasher

from osgp_ws.accounts import kept_forms, logins, second_factor
from osgp_ws.accounts.kept_forms import KeptForm
from osgp_ws.alarms import outbox
from osgp_ws.demo.simulation import DevicePlan, Simulation
from osgp_ws.housekeeping import schema
from osgp_ws.model import clock
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.reports import statistics
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.database.connections import SQLITE_FILE
from osgp_ws.store.queue import counting, leases
from tests.support import lighting
from tests.support.accounts import actor, add_account, token_for
from tests.support.certificates import described, see
from tests.support.gxf import Gxf
from tests.support.postgres import Postgres
from tests.support.rollouts import Run, request_xml
from tests.support.seasons import UNTIL_ONE, UNTIL_TWO, add_group, add_schedule, assign, write_words
from tests.support.site import Site, eventually
from tests.support.soap import fault_of

TOWN, PASSWORD, FAR_AHEAD = "Town", "correct horse battery", "2999-01-01T00:00:00Z"
TOTP_SECRET = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
DEVICES = {"lamp-1": "oslp", "lamp-2": "oslp-2016", "KAI-3": "iec61850"}
RELAYS = {"RelayMap": {"Index": "1", "Address": "2", "RelayType": "TARIFF_REVERSED", "alias": "Café"}}
SCHEDULE, IMAGE = [lighting.at("18:00"), lighting.at("06:00", False)], bytes(range(256))
# So that the name of this machine stays out of the timelines.
ANONYMOUS = "import socket; socket.gethostname = lambda: 'node'; from osgp_ws.cli.main import main; main()"


def simulate(site):
    """Their keys come from the data folder's secret, so these are the same devices each time."""
    simulation = Simulation(site.settings, site.database, site.node.oslp, None)
    site.run(
        simulation.enrol(
            [DevicePlan(name, DeviceProtocol(kind), TOWN) for name, kind in DEVICES.items()], lambda _: None
        )
    )
    site.run(simulation.register(lambda _: None))
    site.fleets.append(simulation.fleet)
    site.controllers += simulation.controllers
    return [*simulation.fleet.devices.values(), *simulation.controllers]


def fill_with_lighting_and_firmware(site, client, lamp, controller):
    site.cli("alarm", "subscribe", "--org", TOWN, "--kind", "door_open", "--webhook", "http://127.0.0.1:9/")
    site.run(site.fleet.report(lamp, "MONITOR_DOOR_OPENED"))
    site.cli("alarm", "ack", 1, "--note", "Vän")
    client.to("light_schedules").run(
        "SetSchedule", controller, AstronomicalSunsetOffset=5, Schedules=SCHEDULE
    )
    client.to("tariff_schedules").run("SetSchedule", controller, Schedules=lighting.tariff("07:00"))
    client.to("lighting").run("SetLight", controller, LightValue={"On": True})
    client.to("installation").run("GetStatus", lamp)
    (image := site.folder / "r1.bin").write_bytes(IMAGE)
    site.cli("model", "add", "ACME/LC3")
    site.cli("firmware", "add", image, "--model", "ACME/LC3", "--version", "R01")
    site.change(lamp, manufacturer_code="ACME", model_code="LC3")
    client.to("firmware").run("UpdateFirmware", lamp, FirmwareIdentification="ACME/LC3/r1.bin")
    client.to("firmware").run("GetFirmwareVersion", lamp)
    Run(
        site,
        ["KAI-3"],
        request_xml("SetSchedule", Schedules=SCHEDULE),
        "--org",
        TOWN,
        "--only-between",
        "daylight",
        "--at",
        FAR_AHEAD,
    )
    eventually(lambda: site.query(outbox.waiting))


def fill_with_accounts(site):
    """A town's admin, with a second factor and a form that waits, and her town's certificate."""
    account = add_account(site, "maaike", "admin", [TOWN], PasswordHasher().hash(PASSWORD))
    site.write(second_factor.turn_on, actor("maaike"), TOTP_SECRET, pyotp.TOTP(TOTP_SECRET).now(), 0)
    site.write(kept_forms.keep, account, KeptForm([("note", "Vän")], {"list_file": ("north.xlsx", IMAGE)}))
    see(site, [described("ab", 36500, TOWN)], 0)


def fill_with_calendar(site, lamp):
    """A group of each kind, a schedule with two versions, an exception far ahead, and a board that is waited for."""
    site.change(lamp, district="Nørth")
    site.cli("group", "add", "Nørth", "--org", TOWN, "--where", "district=N*")
    add_group(site, "Square", [lamp], TOWN)
    add_schedule(site, "Evening", UNTIL_ONE, TOWN)
    site.cli("schedule", "update", "Evening", write_words(site, UNTIL_TWO))
    assign(site, "Evening", "Nørth", None, None, "--now", "--allow-dark", organisation=TOWN)
    assign(
        site, "Evening", "Square", "2100-12-31", "2101-01-01", "--yearly", "--allow-dark", organisation=TOWN
    )
    eventually(
        lambda: (
            [line["status"] for line in site.cli("device", "show", lamp, "--json")["calendar"]] == ["held"]
        )
    )
    eventually(lambda: site.cli("rollout", "list", "--json")[0]["state"] == "completed")
    site.cli("device", "replace", site.add_record("swapped-5", TOWN, is_activated=False))


def import_from_gxf(site):
    postgres = Postgres()
    try:
        gxf = Gxf(postgres)
        gxf.add_controller(
            "moved-4", gxf.add("organisation", organisation_identification="Village", name="Village")
        )
        site.cli(*gxf.command(site.folder))
    finally:
        postgres.remove()


def fill(site):
    site.serve(
        launcher=[sys.executable, "-c", ANONYMOUS],
        alarm_grouping=0.1,
        firmware_url="http://127.0.0.1/firmware",
    )
    site.cli("org", "add", TOWN, "--name", "Tøwn", "--notification-url", "http://127.0.0.1:9/")
    for command in ("ca", "server", f"org {TOWN} --password secret"):
        site.cli("cert", *command.split(), "--days", 36500)
    site.cli("cert", "revoke", "abc123")
    site.cli("key", "generate")
    token_for(site, add_account(site, "admin", password_hash=PasswordHasher().hash(PASSWORD)))
    site.write(logins.begin_attempt, "stranger", "127.0.0.1")

    fill_with_accounts(site)

    (lamp, old_lamp, controller), client = simulate(site), site.client_for(TOWN)
    client.result(client.configure(lamp, http={"Idempotency-Key": "once"}, RelayConfiguration=RELAYS))
    client.result(client.configure(controller, NtpHost="ntp.example.org"))
    client.start("SetDeviceAlias", lamp, DeviceAlias="Market Square")
    client.run("SwitchConfiguration", old_lamp, ConfigurationBank=1)
    client.run("SetEventNotifications", old_lamp, EventNotifications="LIGHT_EVENTS")
    site.run(site.fleet.report(lamp, "LIGHT_EVENTS_LIGHT_ON", "dusk", 1))
    old_lamp.behaviour = Behaviour.REFUSING
    fault_of(client.apply, old_lamp, LightType="DALI")
    old_lamp.behaviour = Behaviour.NORMAL
    site.cli("request", "cancel", client.configure(lamp, scheduled_time=FAR_AHEAD, DhcpEnabled=False))
    client.configure(old_lamp, scheduled_time=FAR_AHEAD, TimeSyncFrequency=1234)

    Run(site, DEVICES, {"SummerTimeDetails": "2027-04-25T05:00:00Z"}, "--org", TOWN).do("pause").do(
        "resume"
    ).at_rest()
    undone = Run(site, ["lamp-1"], {"TestButtonEnabled": False}, "--org", TOWN)
    undone.at_rest()
    undone.do("undo").at_rest()
    Run(site, [*DEVICES, "nobody"], {"LightType": "ONE_TO_TEN_VOLT"}, "--org", TOWN, "--at", FAR_AHEAD)
    fill_with_lighting_and_firmware(site, client, lamp, controller)
    fill_with_calendar(site, lamp)
    eventually(lambda: site.query(statistics.counter_values, counting.SOAP_CALLS))
    site.node.stop()
    import_from_gxf(site)
    site.write(leases.renew, "node:1:0000", clock.SECOND, is_first=True)


def main():
    os.environ["SUDO_USER"] = "admin"
    os.environ.pop("SSH_CLIENT", None)
    socket.gethostname = lambda: "node"
    target = Path(__file__).with_name(schema.revisions()[-1])
    with tempfile.TemporaryDirectory() as folder, closing(Site(Path(folder))) as site:
        fill(site)
        shutil.copytree(site.settings.data_dir, target, ignore=shutil.ignore_patterns(f"{SQLITE_FILE}*"))
        site.cli("db", "backup", target / SQLITE_FILE)
    with closing(sqlite3.connect(target / SQLITE_FILE)) as database:
        # So that no path of this machine stays in the audit trail, or in the file's free space.
        database.execute("UPDATE activity SET subject = 'backup' WHERE action = 'started a backup to'")
        database.commit()
        database.execute("VACUUM")
        database.execute("PRAGMA journal_mode = WAL")


if __name__ == "__main__":
    main()
