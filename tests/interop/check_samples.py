"""`make interop`: the sample clients in examples/clients, stopped and started again, with a server that crashes."""

import os
import re
import subprocess
import sys

import pytest
from sqlalchemy import func, select

from osgp_ws.housekeeping import retention
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.tables.queue import request
from tests.interop.check_clients import JAX_WS
from tests.support.demo import demo
from tests.support.manual import blocks
from tests.support.site import OWNER, eventually
from tests.support.soap import REPOSITORY

LAMPS = 300
MANUAL = dict(zip(("zeep", "java"), blocks("docs/integrating.md")[-2:], strict=True))


@pytest.fixture(scope="module")
def first_runs(tmp_path_factory):
    """Follows the manual against the demo. Gives the folder, in which the Java client is now built, and each run."""
    folder = tmp_path_factory.mktemp("samples")
    (folder / "examples").symlink_to(REPOSITORY / "examples")
    (folder / ".venv").symlink_to(sys.prefix)
    with demo() as running:
        runs = {}
        for language, commands in MANUAL.items():
            commands = commands.replace("http://127.0.0.1:8080", running.url)
            commands = re.sub("(?m)^jars=.*", f"jars={JAX_WS}", commands)
            runs[language] = subprocess.run(
                ["sh", "-ec", commands], cwd=folder, capture_output=True, text=True
            )
    return folder, runs


@pytest.mark.parametrize("language", MANUAL)
def test_the_manuals_commands_work_against_the_demo(first_runs, language):
    done = first_runs[1][language]
    assert (done.returncode, done.stdout.splitlines()) == (
        1,
        [
            "device-01 succeeded",
            "fails-once succeeded",
            "always-refuses failed: Device reports failure",
            "someone-elses not accepted: UNAUTHORIZED",
        ],
    ), done.stderr


@pytest.fixture(params=MANUAL)
def start(request, first_runs, tmp_path):
    """Starts the sample. All of a test's runs have one progress file."""
    started = []

    def start(site, state, devices, deadline=120):
        arguments = [site.node.url, OWNER, state, *map(str, devices)]
        if request.param == "zeep":
            program = [
                sys.executable,
                REPOSITORY / "examples/clients/switch_lights.py",
                f"--deadline={deadline}",
            ]
        else:
            classes = os.pathsep.join([JAX_WS, str(first_runs[0] / "build/sample")])
            program = ["java", "-cp", classes, f"-Ddeadline={deadline}", "SwitchLights"]
        started.append(
            subprocess.Popen([*program, *arguments], cwd=tmp_path, stdout=subprocess.PIPE, text=True)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def ending(process):
    output, _ = process.communicate(timeout=150)
    return process.returncode, output.splitlines()


def count_requests(site, *conditions):
    query = select(func.count()).select_from(request).where(request.c.user_name == "sample", *conditions)
    return site.query(lambda connection: connection.scalar(query))


def test_it_goes_on_after_its_own_crashes_and_the_servers_and_switches_nothing_twice(new_site, start):
    site = new_site(oslp_timeout=30)
    node = site.serve()
    lamps = [site.add_lamp() for _ in range(LAMPS)]
    last = lamps[-1]
    last.delay = 5

    sending = start(site, "on", lamps)
    eventually(lambda: count_requests(site) >= 10, 60)
    sending.kill()
    assert count_requests(site) < LAMPS

    following = start(site, "on", lamps)
    eventually(lambda: site.received[str(last)], 90)
    following.kill()
    assert ending(following)[1] == []

    resumed = start(site, "on", lamps)
    node.kill()
    last.delay = 0
    node.start()
    assert ending(resumed) == (0, [f"{lamp} succeeded" for lamp in lamps])
    assert count_requests(site) == LAMPS
    assert all(lamp.relays[2] for lamp in lamps)

    # The job is over, so the same command is a new one.
    assert ending(start(site, "on", lamps[:1]))[0] == ending(start(site, "on", lamps[:1]))[0] == 0
    assert count_requests(site) == LAMPS + 2


def test_it_gives_up_at_its_deadline_and_gets_past_an_expired_cursor(new_site, start):
    site = new_site(oslp_timeout=30)
    node = site.serve()
    lamp = site.add_lamp()
    assert ending(start(site, "on", [lamp]))[0] == 0
    site.client.start("SetDeviceAlias", lamp, DeviceAlias="unread")
    site.write(
        lambda transaction: transaction.execute(
            request.update().filter_by(state="succeeded").values(finished_at=0)
        )
    )
    site.write(retention.purge, site.settings)
    assert ending(start(site, "off", [lamp])) == (0, [f"{lamp} succeeded"])

    lamp.behaviour = Behaviour.SILENT
    assert ending(start(site, "on", [lamp], deadline=6)) == (2, [])
    assert count_requests(site, request.c.finished_at.is_(None)) == 1
    node.kill()
    assert ending(start(site, "on", [lamp], deadline=2)) == (2, [])
