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

from tests.support import releases
from tests.support.console import Visitor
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
_INTERFACE = [sys.executable, "-P", Path(__file__).with_name("interface.py")]
_EXAMPLES = REPOSITORY / "examples/rollout"
_DEVICES = ("sim-00001", "sim-00002", "KAI-sim-00003")
_ALL = "--org Town --where identification=*sim-*"
# Every command with --json. These leave the database as it is, so each release is asked about the same one.
_READING = [
    *(f"{name} list" for name in ("org", "device", "request", "rollout", "operator", "key", "cert")),
    *(f"{name} list" for name in ("alarm", "model", "firmware")),
    *(f"{name} show {device}" for name in ("device", "drift") for device in _DEVICES),
    *(f"drift list --status {status}" for status in ("matching", "unread")),
    *("request show {done}", "request show {waiting}", "rollout show 1", "key show"),
    *("alarm list --closed", "alarm show 1", "alarm subscriptions"),
    f"rollout start {{change}} {_ALL} --dry-run",
    "schedule preview {schedule} --position 52,5 --year 2027",
]
# These call the devices, so each release runs them for itself.
_ACTING = [
    *(f"lights {order} {_ALL} --wait" for order in ("dusk", "dawn", "resume", "off", "on", "status")),
    "gxf check --where identification=*sim-* --rate 6000",
    f"drift read {_ALL} --rate 6000 --wait",
]
# What differs from one run of those to the next.
_OF_THE_RUN = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z|(?<=\|\|\|)\d{17}")
# The one value that has changed its form. The first release's is in a field of another name now.
_MOVED = {"ffeea41": re.compile(r"(?:drift show|rollout start) .*\.(?:asked|reported)")}
# Wrong then. The first release counted IEC 61850 devices among those that trust a key, though they use none.
_CORRECTED = {("ffeea41", ".key list.json.0.devices"): "2", ("ffeea41", ".key show.json.devices"): "2"}
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=RELEASES)
def commit(request):
    return request.param


@pytest.fixture(scope="module")
def release(commit, tmp_path_factory):
    """The environment in which `osgp-ws` is that release."""
    return {"PYTHONPATH": str(releases.released(commit, tmp_path_factory.mktemp("release")))}


def output(command, environment):
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) if done.stdout.startswith(("[", "{")) else done.stdout


def cli(environment, *arguments):
    return output([*COMMAND, *arguments], environment)


def values(value, path):
    """Each value by its place, as JSON, in which 1 and true differ. A list's length is one too."""
    if isinstance(value, dict):
        return {
            place: found
            for name, one in value.items()
            for place, found in values(one, f"{path}.{name}").items()
        }
    if path.endswith(".warnings"):
        # There may be more of these than before.
        return {f"{path}: {json.dumps(one)}": "given" for one in value}
    if isinstance(value, list):
        return values(dict(enumerate(value)) | {"length": len(value)}, path)
    return {path: json.dumps(value)}


def printed(environment, commands, **arguments):
    asked = [[*(word.format(**arguments) for word in command.split()), "--json"] for command in commands]
    answers = output([*_INTERFACE, json.dumps(asked)], environment)
    return values(dict(zip(commands, answers, strict=True)), "")


def printed_in_any_run(environment, commands):
    found = printed(environment, commands)
    return {
        place: _OF_THE_RUN.sub("…", value) for place, value in found.items() if not place.endswith(".json.id")
    }


def changed(commit, then, now):
    """Fields may have been added."""
    found = {}
    for place, value in then.items():
        has_moved = commit in _MOVED and _MOVED[commit].fullmatch(place[1:])
        expected = _CORRECTED.get((commit, place), value)
        actual = now.get(f"{place}_raw" if has_moved else place)
        if actual != expected:
            found[place] = (expected, actual)
    return found


def with_json(environment):
    """The names of the commands that have --json."""
    names = output(_INTERFACE, environment)
    return {" ".join(name.split()[1:3]) for name in names if name.endswith(" --json")}


def name_of(command):
    return " ".join(command.split()[:2])


def installation(database, request, folder):
    """Its environment, and a client."""
    url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else None
    bind = f"127.0.0.1:{free_port()}"
    settings = {"bind": bind, "oslp_bind": f"127.0.0.1:{free_port()}", "insecure": True}
    return clean_environment(data_dir=folder, database_url=url, **settings), Client(f"http://{bind}", "Town")


def serving(environment, *options):
    return running(["serve", *options], environment, '"serving"')


def simulating(environment, count):
    kinds = [word for name in ("oslp", "oslp-2016", "iec61850") for word in ("--protocol", name)]
    return running(["simulate", "--devices", str(count), "--owner", "Town", *kinds], environment, "are ready")


def test_every_command_flag_setting_route_and_element_is_still_there(release):
    then, now = (set(output(_INTERFACE, clean_environment() | own)) for own in (release, {}))
    assert "osgp-ws rollout" in then
    assert then - now == set()


@pytest.mark.timeout(600)
def test_every_json_value_is_what_the_release_printed(commit, release, database, request, tmp_path):
    present, client = installation(database, request, tmp_path)
    present["OSGP_WS_RETRY_DELAYS"] = "0.5,1"
    earlier = present | release
    old = partial(cli, earlier)
    known = with_json(earlier)
    reading = [command for command in _READING if name_of(command) in known]
    acting = [command for command in _ACTING if name_of(command) in known]
    assert set(map(name_of, reading + acting)) == known
    (change := tmp_path / "change.xml").write_text(
        "<Configuration><WinterTimeDetails>2027-10-24T04:00:00+02:00</WinterTimeDetails></Configuration>"
    )

    with ExitStack() as devices:
        with serving(earlier):
            devices.enter_context(simulating(earlier, 3))
            for words in (("operator", "add", "ada"), ("cert", "ca"), ("cert", "org", "Town")):
                old(*words)
            old("rollout", "start", _EXAMPLES / "change.xml", *_ALL.split(), "--wait")
            acted = printed_in_any_run(earlier, acting)
            client.result(done := client.configure("sim-00002", CommunicationTimeout=7))
            waiting = client.configure("sim-00001", DhcpEnabled=True, scheduled_time="2999-01-01T00:00:00Z")
            if "alarm list" in known:
                add_firmware_and_an_alarm(old, client, change)
        arguments = {
            "done": done,
            "waiting": waiting,
            "change": change,
            "schedule": _EXAMPLES / "schedule.xml",
        }
        then = printed(earlier, reading, **arguments)
        assert changed(commit, then, printed(present, reading, **arguments)) == {}
        with serving(present):
            assert changed(commit, acted, printed_in_any_run(present, acting)) == {}


def add_firmware_and_an_alarm(run, client, image):
    run("model", "add", "ACME/LC3")
    run("firmware", "add", image, "--model", "ACME/LC3", "--version", "R02")
    nobody = ("--host", "127.0.0.1", "--port", free_port())
    run("device", "add", "KAI-gone", "--owner", "Town", "--protocol", "iec61850", *nobody)
    client.configure("KAI-gone", DhcpEnabled=True)
    eventually(lambda: run("alarm", "list", "--json"))
    run("alarm", "subscribe", "--org", "Town", "--webhook", "http://127.0.0.1:9/")


# It takes up to two minutes on a busy machine.
@pytest.mark.timeout(600)
def test_waiting_requests_and_a_paused_rollout_carry_on(release, database, request, tmp_path):
    present, client = installation(database, request, tmp_path)
    old, new = partial(cli, present | release), partial(cli, present)

    def metrics():
        pages = [client.session.get(client.url + route) for route in _ROUTES]
        assert [page.url for page in pages if not page.ok] == []
        return set(re.findall(r"# TYPE (\S+ \S+)", pages[1].text))

    with ExitStack() as devices:
        with serving(present | release):
            devices.enter_context(simulating(present | release, 6))
            old("rollout", "start", _EXAMPLES / "change.xml", *_ALL.split(), "--rate", 10)
            eventually(lambda: old("rollout", "show", 1, "--json")["counts"].get("verified"))
            old("rollout", "pause", 1)
            client.result(done := client.configure("sim-00002", CommunicationTimeout=7))
        with serving(present | release, "--role", "web"):
            soon = (datetime.now(UTC) + timedelta(seconds=15)).isoformat()
            waiting = [client.configure(name, DhcpEnabled=True) for name in ("sim-00001", "KAI-sim-00003")]
            waiting.append(client.configure("sim-00005", DhcpEnabled=True, scheduled_time=soon))
            then = metrics()
        with serving(present, "--role", "web"):
            assert then - metrics() == set()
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


def test_its_accounts_and_their_open_logins_reach_what_they_did(release, database, request, tmp_path):
    present, client = installation(database, request, tmp_path)
    old = partial(cli, present | release)
    for town in ("Town", "Village"):
        old("org", "add", town)
        old(
            "device",
            "add",
            f"KAI-{town}",
            "--owner",
            town,
            "--protocol",
            "iec61850",
            "--host",
            "127.0.0.1",
            "--port",
            9,
        )
    passwords = {
        role: old("operator", "add", role, "--role", role).split()[-1] for role in ("viewer", "operator")
    }

    def log_in(role):
        person = Visitor(client.url, role)
        assert person.log_in(passwords[role]).ok
        return person

    def reach(person):
        devices = person.open("devices").text
        answers = (
            person.submit("device", id="KAI-Village"),
            person.open("rollouts/new"),
            person.open("activity"),
        )
        return "KAI-Town" in devices and "KAI-Village" in devices, [answer.status_code for answer in answers]

    # Without a dispatcher, so that nothing is sent.
    with serving(present | release, "--role", "web"):
        people = list(map(log_in, passwords))
        then = list(map(reach, people))
    assert then == [(True, [403, 403, 200]), (True, [200, 200, 200])]
    with serving(present, "--role", "web"):
        assert list(map(reach, people)) == list(map(reach, map(log_in, passwords))) == then
        assert [person.open("people").status_code for person in people] == [403, 403]
