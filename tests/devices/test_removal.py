import socket

from sqlalchemy import func, select

from osgp_ws.devices import removal
from osgp_ws.housekeeping import retention
from osgp_ws.model import clock
from osgp_ws.model.queue.states import State
from osgp_ws.reports import statistics
from osgp_ws.store.tables import fleet as tables
from tests.support.accounts import ADA, newest_activity
from tests.support.desk import Desk
from tests.support.rollouts import Run
from tests.support.site import OWNER, eventually
from tests.support.soap import fault_of


def test_a_removed_device_is_gone_with_its_key_and_its_waiting_request_ends(site):
    lamp = site.add_lamp()
    site.client.read(lamp)
    waiting = site.client.configure(lamp, scheduled_time="2999-01-01T00:00:00Z")
    assert site.cli("device", "remove", lamp) == "Removed 1 device(s), and cancelled 1 waiting request(s)."
    assert "cancelled" in fault_of(site.client.result, waiting).string
    assert fault_of(site.client.configure, lamp).string == "UNKNOWN_DEVICE"
    assert site.cli("device", "list", f"{lamp}*", "--json") == []
    assert [(one.action, one.subject) for one in newest_activity(site, 1)] == [("removed device", str(lamp))]

    site.cli("device", "add", lamp, "--owner", site.add_organisation(), "--protocol", "oslp")
    shown = site.cli("device", "show", lamp, "--json")
    assert (shown["public_key"], shown["device_uid"], len(shown["rights"])) == (None, None, 1)


def test_a_rollout_does_not_reach_a_new_device_with_the_name_of_a_removed_one(new_site):
    site = new_site()
    run = Run(site, [site.add_record("lamp")])
    site.cli("device", "remove", "lamp")
    site.add_record("lamp")
    site.serve()
    assert run.at_rest()["counts"] == {"failed": 1}
    assert site.cli("request", "list", "--json") == []


def test_the_file_of_a_bad_import_undoes_it_and_an_unknown_name_removes_nothing(new_site):
    site = new_site()
    for name in ("3.56938E+14", "```", "kept"):
        site.add_record(name)
    (file := site.folder / "fleet.csv").write_text("device_identification,alias\n3.56938E+14,Mast\n```\n")
    assert "no device 'typo'" in site.try_cli("device", "remove", "kept", "typo").error
    assert "Would remove 2 " in site.cli("device", "remove", "--devices", file, "--dry-run")
    site.cli("device", "remove", "--devices", file)
    assert [one["identification"] for one in site.cli("device", "list", "--json")] == ["kept"]
    assert site.query(statistics.devices_by_protocol) == {"oslp": 1}


def test_a_running_request_ends_truthfully_and_retention_takes_the_last_trace(new_site, database):
    site = new_site(database)
    desk, device = Desk(site), site.add_record(owner=OWNER)
    running, behind = desk.submit(device), desk.submit(device)
    (claim,) = desk.claim()
    desk.write(removal.remove, [device], ADA)
    desk.end(claim)
    assert (desk.state(running), desk.state(behind)) == (State.SUCCEEDED, State.CANCELLED)
    desk.now += 10_000 * clock.DAY
    desk.write(retention.purge, site.settings)
    assert site.query(lambda connection: connection.scalar(select(func.count(tables.device.c.id)))) == 0


def test_a_scheduled_request_that_outlasts_its_device_is_listed_under_its_identification(new_site, database):
    site = new_site(database)
    site.serve(oslp_timeout=60)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        device = site.add_record(
            host="127.0.0.1", port=silent.getsockname()[1], device_uid="AAECAwQFBgcICQoL", sequence_number=1
        )
        uid = site.client.configure(device, scheduled_time="2999-01-01T00:00:00Z", TimeSyncFrequency=60)
        site.hasten(uid)
        eventually(lambda: site.request(uid).state is State.RUNNING)
        site.cli("device", "remove", device)
        assert site.client.call("FindScheduledTasks")["ScheduledTask"]["DeviceIdentification"] == device
