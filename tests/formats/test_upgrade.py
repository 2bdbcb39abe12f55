"""Each release, taken from git and really run, and then this code on what that left behind."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import pytest

from tests.support.manual import running
from tests.support.postgres import free_port
from tests.support.site import COMMAND, clean_environment, eventually
from tests.support.soap import CONFIGURATION_PATH, DEVICE_PATH, REPOSITORY, Client

RELEASES = ["ffeea41", "a9a5051"]
_ROUTES = [
    *("/healthz", "/metrics", "/console/login", f"{CONFIGURATION_PATH}?wsdl", f"{DEVICE_PATH}?wsdl"),
    *(f"/osgp-adapter-ws-core/wsdl/core/Core{name}.wsdl" for name in ("DeviceManagement", "Notification")),
    "/osgp-adapter-ws-core/wsdl/alliander/ConfigurationManagement.wsdl",
]
# Several commands, for the price of one start.
_EACH = """
import json, sys
from osgp_ws.cli.main import run
for words in json.loads(sys.argv[1]):
    print("\\f")
    assert run(words) == 0
"""
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """The environment in which `osgp-ws` is that release."""
    archive = subprocess.run(["git", "archive", request.param], cwd=REPOSITORY, capture_output=True)
    if archive.returncode:
        pytest.skip("this copy lacks the project's history")
    subprocess.run(
        ["tar", "x"], input=archive.stdout, cwd=(folder := tmp_path_factory.mktemp("release")), check=True
    )
    return {"PYTHONPATH": str(folder / "src")}


def output(command, environment):
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) if done.stdout.startswith(("[", "{")) else done.stdout


def cli(environment, *arguments):
    return output([*COMMAND, *arguments], environment)


def fields(value, path=""):
    """Each value's place, with its type."""
    if isinstance(value, dict):
        return {found for name, one in value.items() for found in fields(one, f"{path}.{name}")}
    if isinstance(value, list):
        return {found for one in value for found in fields(one, f"{path}[]")}
    return {(path, type(value).__name__)}


def test_every_command_flag_setting_route_and_element_is_still_there(release):
    script = [sys.executable, "-P", Path(__file__).with_name("interface.py")]
    then, now = (set(output(script, clean_environment() | own)) for own in (release, {}))
    assert "osgp-ws rollout" in then
    assert then - now == set()


# It takes up to two minutes on a busy machine.
@pytest.mark.timeout(600)
def test_waiting_requests_and_a_paused_rollout_carry_on(release, database, request, tmp_path):
    url, port = database == "postgresql" and request.getfixturevalue("postgres").new_database(), free_port()
    settings = {"bind": f"127.0.0.1:{port}", "oslp_bind": f"127.0.0.1:{free_port()}", "insecure": True}
    present = clean_environment(data_dir=tmp_path, database_url=url or None, **settings)
    old, new = partial(cli, present | release), partial(cli, present)
    client = Client(f"http://127.0.0.1:{port}", "Town")

    def serving(environment, *options):
        return running(["serve", *options], environment, '"serving"')

    def looks(environment):
        lists = [
            (name, "list") for name in ("org", "device", "request", "rollout", "operator", "key", "cert")
        ]
        shows = [
            ("device", "show", "sim-00001"),
            ("request", "show", done),
            ("rollout", "show", 1),
            ("key", "show"),
        ]
        drift = [("drift", "list", "--status", "unread"), ("drift", "show", "sim-00002")]
        asked = [[*map(str, words), "--json"] for words in lists + shows + drift]
        printed = subprocess.check_output(
            [sys.executable, "-c", _EACH, json.dumps(asked)], env=environment, text=True
        )
        found = fields(dict(zip(map(str, asked), map(json.loads, printed.split("\f")[1:]), strict=True)))
        pages = [client.session.get(client.url + route) for route in _ROUTES]
        assert [page.url for page in pages if not page.ok] == []
        return found | set(re.findall(r"# TYPE (\S+ \S+)", pages[1].text))

    with ExitStack() as devices:
        with serving(present | release):
            kinds = [word for name in ("oslp", "oslp-2016", "iec61850") for word in ("--protocol", name)]
            simulate = ["simulate", "--devices", "6", "--owner", "Town", *kinds]
            devices.enter_context(running(simulate, present | release, "are ready"))
            for words in (("operator", "add", "ada"), ("cert", "ca"), ("cert", "org", "Town")):
                old(*words)
            change = (
                REPOSITORY / "examples/rollout/change.xml",
                "--org",
                "Town",
                "--where",
                "identification=*",
            )
            old("rollout", "start", *change, "--rate", 10)
            eventually(lambda: old("rollout", "show", 1, "--json")["counts"].get("verified"))
            old("rollout", "pause", 1)
            client.result(done := client.configure("sim-00002", CommunicationTimeout=7))
        with serving(present | release, "--role", "web"):
            soon = (datetime.now(UTC) + timedelta(seconds=15)).isoformat()
            waiting = [client.configure(name, DhcpEnabled=True) for name in ("sim-00001", "KAI-sim-00003")]
            waiting.append(client.configure("sim-00005", DhcpEnabled=True, scheduled_time=soon))
            then = looks(present | release)
        with serving(present, "--role", "web"):
            assert then - looks(present) == set()
            assert [client.poll(uid)["Result"] for uid in (done, *waiting[:2])] == [
                "OK",
                "NOT FOUND",
                "NOT FOUND",
            ]
        with serving(present):
            assert [client.result(uid) for uid in waiting] == [{"Result": "OK"}] * 3
            assert new("rollout", "show", 1, "--json")["state"] == "paused"
            new("rollout", "resume", 1, "--wait")
            assert new("rollout", "show", 1, "--json")["counts"] == {"verified": 6}
            new("rollout", "undo", 1, "--wait")
            assert new("rollout", "show", 1, "--json")["counts"] == {"restored": 6}
