"""The manual, held against the product."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import osgp_ws
from osgp_ws.cli import main
from osgp_ws.model.fleet import keys
from osgp_ws.model.queue.states import TRANSITIONS
from osgp_ws.settings import Settings
from osgp_ws.simulator.behaviour import Behaviour
from tests.support.manual import PAGES, blocks, page, running
from tests.support.postgres import free_port
from tests.support.site import COMMAND, clean_environment, eventually
from tests.support.soap import REPOSITORY, fault_of

# How many blocks of code each page has. A new one must be given a test, here or in the named place.
RUN = {
    "README.md": 2,  # The first is how these tests are run, and `make packaging` runs the demo.
    "docs/accounts.md": 2,  # The second in console/accounts/test_provider.py
    "docs/alarms.md": 2,
    "docs/architecture.md": 1,  # A diagram.
    "docs/calendar.md": 2,
    "docs/certificates.md": 2,  # cli/test_signing.py
    "docs/contributing.md": 4,  # check_recipes.py
    "docs/deploying.md": 6,  # deploy/check_host.py; the indented ones in deploy/check_container.py
    "docs/devices.md": 3,
    "docs/firmware.md": 1,  # firmware/test_downloads.py
    "docs/importing.md": 1,
    "docs/integrating.md": 4,  # The last two in interop/check_samples.py
    "docs/lighting.md": 3,
    "docs/monitoring.md": 1,  # deploy/test_monitoring.py
    "docs/moving.md": 3,  # imports/gxf/test_cut_over.py
    "docs/operating.md": 1,
    "docs/reference.md": 95,  # examples/test_catalogue.py
    "docs/replacing.md": 2,
    "docs/rollouts.md": 2,
    "docs/running.md": 2,
    "docs/secrets.md": 4,  # housekeeping/test_encrypting.py; the last two in deploy/check_host.py
}


def every_command(command=None, path=()):
    command = command or typer.main.get_command(main.app)
    yield (
        path,
        {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)},
    )
    for name, inner in getattr(command, "commands", {}).items():
        yield from every_command(inner, (*path, name))


def commands_in(block):
    return [
        words[1:]
        for line in block.splitlines()
        if (words := shlex.split(line, comments=True))[0] == "osgp-ws"
    ]


def test_the_reference_has_every_setting_with_its_default():
    rows = re.findall(r"^\| `([A-Z0-9_]+)`( \*)? \| (?:`(.*?)` )?", page("docs/reference.md"), re.MULTILINE)
    assert {name for name, _, _ in rows} == {name.upper() for name in Settings.model_fields}
    stated = Settings(**{name.lower(): default for name, _, default in rows if default})
    for name, _, default in rows:
        field = Settings.model_fields[name.lower()]
        assert (
            getattr(stated, name.lower()) == field.default
            if default
            else not field.default or name == "DATA_DIR"
        )
    flags = {f"--{name.lower().replace('_', '-')}" for name, is_flag, _ in rows if is_flag}
    assert flags == dict(every_command())["serve",]


def test_the_reference_has_every_command():
    stated = {
        tuple(words.split())
        for words in re.findall(r"(?m)^\| `([a-z][a-z -]*).*?` \| (?!Does)", page("docs/reference.md"))
    }
    assert stated | {path[:1] for path in stated} == dict(every_command()).keys() - {()}


def test_every_wsdl_address_serves_one(sqlite_site):
    found = []
    for root, path in re.findall(r"Under `(.*?)`|`(/[^`]*wsdl)`", page("docs/integrating.md")):
        found.append((root or found[-1][0], path))
    answers = [
        sqlite_site.client.session.get(sqlite_site.node.url + root + path) for root, path in found if path
    ]
    assert len(answers) == 26
    assert [one.url for one in answers if not one.ok or "definitions" not in one.text] == []


def test_the_state_table_is_the_codes():
    for state, following in TRANSITIONS.items():
        assert not following or f"| {state or '(accepted)'} | {', '.join(following)} |" in page(
            "docs/architecture.md"
        )


@pytest.mark.parametrize("name", PAGES)
def test_all_that_a_page_names_exists(name):
    known, text = dict(every_command()), page(name)
    assert text.count("\n```") == 2 * RUN.get(name, 0)
    for command in re.findall(r"(?:`|^)osgp-ws ([a-z][^`\n#]*)", text, re.MULTILINE):
        words = command.split()
        path = (
            tuple(words[:2])
            if any(len(one) == 2 and one[0] == words[0] for one in known) and words[1:]
            else (words[0],)
        )
        assert {word for word in words if word.startswith("--")} <= known[path], command
    assert set(re.findall("`(--[a-z0-9-]+)", text)) <= {"--help"}.union(*known.values())
    assert {one.lower() for one in re.findall("OSGP_WS_([A-Z0-9_]+)", text)} <= Settings.model_fields.keys()
    assert set(re.findall(r"`make ([a-z]+)", text)) <= set(re.findall("(?m)^([a-z]+):", page("Makefile")))
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        file = REPOSITORY / name if not target else (REPOSITORY / name).parent / target
        assert file.exists()
        assert not heading or re.search(f"(?im)^#+ {heading.replace('-', '[ ,-]+')}$", file.read_text())


def test_the_readme_lists_every_page():
    assert [name for name in PAGES[1:] if f"]({name}) |" not in page("README.md")] == []


@pytest.mark.slow
def test_what_is_meant_for_the_demo_works_against_it():
    arguments = ["demo", "--bind", f"127.0.0.1:{(port := free_port())}"]
    with running(arguments, clean_environment(), "request list") as directions:

        def run(program, code):
            code = code.replace("127.0.0.1:8080", f"127.0.0.1:{port}")
            options = {"cwd": REPOSITORY, "env": clean_environment(), "capture_output": True, "text": True}
            done = subprocess.run([*program, code], **options)
            assert done.returncode == 0, done.stderr
            return done.stdout

        assert "<ns2:Result>OK</ns2:Result>" in run(["sh", "-ec"], blocks("README.md")[1])
        (zeep_sample,) = blocks("docs/integrating.md", "python")
        assert run([sys.executable, "-c"], zeep_sample) == "OK\n"
        unknown_uid = zeep_sample.replace("receipt.CorrelationUid", '"x" * 20').replace("+ 120", "+ 1")
        with pytest.raises(AssertionError, match="TimeoutError: Unknown correlation UID"):
            run([sys.executable, "-c"], unknown_uid)
        refused = blocks("docs/integrating.md")[0].replace(".venv/bin/osgp-ws", shlex.join(COMMAND))
        assert "<ns2:Failure>refused</ns2:Failure>" in run(["sh", "-ec"], refused)
        export = re.search("export .*\n", directions)[0]
        shown = run(["sh", "-ec"], export + blocks("docs/rollouts.md")[0])
        assert re.search(
            r"(?s)3 read.*last Sunday of March, 01:00 +last Sunday of March, 03:00 +1.*2 verified.*2 restored",
            shown,
        )
        shown = run(["sh", "-ec"], export + blocks("docs/lighting.md")[0])
        assert re.search("(?s)3 confirmed.*device-02 +relay 2 off", shown)
        assert blocks("docs/lighting.md", "text")[0] in shown
        assert "burning hours" in run(["sh", "-ec"], export + blocks("docs/lighting.md")[1])
        assert "burning hours a year, relay 3" in run(["sh", "-ec"], export + blocks("docs/rollouts.md")[1])
        shown = run(["sh", "-ec"], export + blocks("docs/calendar.md")[0])
        assert re.search("(?s)on 9 night.*Evening +the usual schedule of Harbour", shown)
        assert blocks("docs/calendar.md", "text") == [page("examples/evening.txt")]


@pytest.mark.slow
def test_the_commands_for_running_a_server_work(new_site):
    site = new_site(bind=f"127.0.0.1:{free_port()}", oslp_bind="127.0.0.1:0", insecure=None)
    (add, serve), certificates = map(commands_in, blocks("docs/running.md"))
    site.cli(*add)
    *_, with_tls = commands_in("\n".join(site.cli(*command) for command in certificates))
    for command, scheme in ((serve, "http"), (with_tls, "https")):
        with running(command, clean_environment(**site.variables), '"serving"') as log:
            assert f'"{scheme}://{site.variables["bind"]}"' in log


@pytest.mark.slow
def test_the_commands_for_devices_and_for_operators_work(new_site, monkeypatch):
    site = new_site()
    environment = clean_environment(**site.serve().settings)
    monkeypatch.chdir(site.folder)
    site.add_organisation("MyCity")
    Path("lamp-17.pem").write_text(keys.public_text(keys.generate().public_key()))
    *adding, simulate = commands_in("".join(blocks("docs/devices.md")))
    for command in adding:
        site.cli(*command)
    assert [one["protocol"] for one in site.cli("device", "list", "--json")] == ["iec61850", "oslp"]
    with running([{"5000": "60"}.get(word, word) for word in simulate], environment, "60 devices are ready"):
        assert site.device("sim-00060").is_activated
    assert "sim-00001 to sim-00060" in site.cli("activity", "list", "--text", "simulated")

    uid = site.client.configure(lamp := site.add_lamp(behaviour=Behaviour.REFUSING))
    fault_of(site.client.result, uid)
    for command in commands_in(re.sub(r"MyCity\|\|\|[^']*", uid, "".join(blocks("docs/operating.md")))):
        site.cli(*command)
    assert eventually(lambda: len(site.messages(lamp)) == 2)


@pytest.mark.slow
def test_the_commands_for_replacing_work(new_site, monkeypatch):
    (site := new_site()).serve()
    monkeypatch.chdir(site.folder)
    lamp = site.add_lamp(identification="lamp-17", owner=site.add_organisation("MyCity"))
    site.client_for("MyCity").apply(lamp, AutomaticSummerTimingEnabled=False)
    Path("new-board.pem").write_text(lamp.public_key)
    _, restored = (site.cli(*command) for command in commands_in("".join(blocks("docs/replacing.md"))))
    assert "1 verified" in restored


def test_the_commands_for_accounts_work(new_site):
    site = new_site()
    site.add_organisation("MyCity")
    *_, trail = (
        site.cli(*command) for command in commands_in(blocks("docs/accounts.md")[0].replace("2027", "2020"))
    )
    assert "maaike: from admin of MyCity to operator of MyCity" in trail
    assert [one["organisations"] for one in site.cli("operator", "list", "--json")] == [None, ["MyCity"]]


def test_the_commands_for_importing_work(new_site, monkeypatch):
    site = new_site()
    (site.folder / "examples").symlink_to(REPOSITORY / "examples")
    monkeypatch.chdir(site.folder)
    site.add_organisation("MyCity")
    rehearsed, imported, _, removed = (
        site.cli(*command) for command in commands_in(*blocks("docs/importing.md"))
    )
    count = len((REPOSITORY / "examples/devices.csv").read_text().splitlines()) - 1
    assert [one.partition(".")[0] for one in (rehearsed, imported)] == [f"Devices: {count} added"] * 2
    assert removed.startswith(f"Removed {count} device")


@pytest.mark.slow
def test_the_commands_for_alarms_work(new_site):
    (site := new_site()).serve()
    site.run(site.fleet.report(lamp := site.add_lamp(), "MONITOR_DOOR_OPENED"))
    site.add_organisation("MyCity")
    shown = [site.cli(*command) for command in commands_in("".join(blocks("docs/alarms.md")))]
    assert re.search(f"(?s){lamp} +door_open.*{lamp} +door_open.*whsec_.*duty@example.org", "".join(shown))


def test_the_architecture_names_every_package_and_only_modules_that_exist():
    source, text = Path(osgp_ws.__file__).parent, page("docs/architecture.md")
    packages = {one.stem for one in source.iterdir() if not one.name.startswith(("_", "py."))}
    assert packages <= set(re.findall(r"`(\w+)`", text))
    assert [name for name in re.findall(r"`(\w+/[\w/]+\.py)`", text) if not (source / name).exists()] == []
