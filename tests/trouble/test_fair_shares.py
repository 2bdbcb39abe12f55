"""Who goes first on a real server, beside dead devices and large batches. These count, and do not time."""

import secrets
import socket
from contextlib import closing

import pytest
from sqlalchemy import func, select

from osgp_ws.model import clock
from osgp_ws.requests.accepting import new_intake
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device
from osgp_ws.store.tables.queue import request, step
from tests.support import rollouts
from tests.support.alarms import kinds
from tests.support.desk import submission
from tests.support.site import OWNER, eventually

SLOTS, DEAD = 20, 50
pytestmark = pytest.mark.slow


@pytest.fixture
def black_hole():
    """The port of devices that take the connection, and say nothing."""
    with closing(socket.create_server(("127.0.0.1", 0), backlog=1000)) as listener:
        yield listener.getsockname()[1]


def dead_devices(site, protocol, port, count=DEAD, owner=OWNER):
    values = {"protocol": protocol, "host": "127.0.0.1", "port": port, "owner": owner}
    if protocol == "iec61850":
        return [site.add_record(public_key=None, **values) for _ in range(count)]
    return [
        site.add_record(sequence_number=0, device_uid=secrets.token_hex(8), **values) for _ in range(count)
    ]


def submit_all(site, names, **options):
    intake = new_intake(site.settings)
    return site.write(intake, [submission(name, **options) for name in names])


def count(site, *conditions, table=request):
    query = select(func.count()).select_from(table).where(*conditions)
    return site.query(lambda connection: connection.scalar(query))


def crowded_site(new_site, database, **settings):
    """An exchange with a dead device outlasts the test, so a slot that it has taken never comes back."""
    slots = {"max_exchanges": SLOTS, "iec61850_max_associations": SLOTS}
    site = new_site(database, **slots | {"oslp_timeout": 600, "iec61850_timeout": 600} | settings)
    site.serve()
    return site


@pytest.mark.parametrize("protocol", ["oslp-2016", "iec61850"])
def test_a_towns_dead_devices_leave_slots_for_another_town(new_site, database, protocol, black_hole):
    site = crowded_site(new_site, database)
    healthy = rollouts.add_device(site, protocol, owner=(town := site.add_organisation()))
    submit_all(site, dead_devices(site, protocol, black_hole), priority=9)
    eventually(lambda: count(site, request.c.state == "running"))
    uid = site.client_for(town).configure(healthy, TimeSyncFrequency=5)
    eventually(lambda: site.request(uid).state == "succeeded", timeout=15)
    assert count(site, request.c.state == "running") == SLOTS * 4 // 5


def test_a_device_that_answered_lately_goes_ahead_of_its_own_towns_dead_ones(new_site, database, black_hole):
    site = crowded_site(new_site, database)
    lamp = site.add_lamp()
    submit_all(site, dead_devices(site, "oslp-2016", black_hole))
    uid = site.client.configure(lamp)
    eventually(lambda: site.request(uid).state == "succeeded", timeout=15)


def test_retries_to_silent_devices_get_half_of_the_slots_at_most(new_site, database, black_hole):
    site = crowded_site(new_site, database, retry_delays="1000")
    towns = [site.add_organisation() for _ in range(5)]
    with closing(socket.socket()) as refusing:
        refusing.bind(("127.0.0.1", 0))
        for town in towns:
            names = dead_devices(site, "oslp-2016", refusing.getsockname()[1], 10, town)
            submit_all(site, names, organisation=town)
        eventually(lambda: count(site, request.c.wake_at.is_not(None)) == 50)
    site.write(lambda transaction: transaction.execute(device.update().values(port=black_hole)))
    site.write(lambda transaction: transaction.execute(request.update().values(wake_at=0)))
    eventually(lambda: count(site, request.c.state == "running"))
    uid = site.client.configure(site.add_lamp())
    eventually(lambda: site.request(uid).state == "succeeded", timeout=15)
    retrying = site.cli("request", "list", "--state", "running", "--json")
    assert len(retrying) <= SLOTS // 2
    assert {one["organisation"] for one in retrying} == set(towns)


@pytest.mark.parametrize("is_scheduled", [False, True])
def test_a_large_batch_delays_another_town_by_one_turn(new_site, database, is_scheduled):
    site = new_site(database, log_level="warning")
    town, at = site.add_organisation(), clock.now() + clock.HOUR if is_scheduled else None
    names = [f"lamp-{number}" for number in range(1500)]
    active = {"protocol": "iec61850", "is_activated": True, "device_lifecycle_status": "IN_USE"}
    with site.database.transaction() as transaction:
        for name in names:
            devices.add(transaction, name, OWNER, **active)
    submit_all(site, names, at=at)
    its_device = site.add_record(owner=town, protocol="iec61850", public_key=None)
    (uid,) = submit_all(site, [its_device], at=at, organisation=town)
    if is_scheduled:
        now = clock.now()
        site.write(lambda transaction: transaction.execute(request.update().values(wake_at=now, due_at=now)))
    site.serve()
    eventually(lambda: site.request(uid).attempts)

    its_start = select(func.min(step.c.id)).where(
        step.c.request_id == site.request(uid).id, step.c.state == "running"
    )
    earlier = step.c.id < its_start.scalar_subquery()
    assert count(site, earlier, step.c.state == "running", table=step) <= 256
    assert count(site, earlier, step.c.note == "Its time has come", table=step) <= 500


def test_a_towns_dead_controllers_leave_room_for_another_towns_visits(new_site, database, black_hole):
    site = new_site(database, iec61850_timeout=600, iec61850_event_quiet=0.1)
    dead_devices(site, "iec61850", black_hole, 100)
    healthy = site.add_controller(owner=site.add_organisation())
    healthy.add_event(25)
    due = device.update().values(visit_at=device.c.id, registered_at=1, visited_at=2)
    site.write(lambda transaction: transaction.execute(due))
    site.serve()
    eventually(lambda: kinds(site, healthy) == ["security"], timeout=15)
