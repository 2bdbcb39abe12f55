"""Dockerfile, compose.yaml and their steps in docs/deploying.md, without an engine. `make deployment` runs this.

It needs root, debootstrap, iproute2, socat and curl, and micromamba for Compose and PostgreSQL.
No image is built or pulled.
"""

import dataclasses
import functools
import re
import shutil
import signal
import subprocess
import sys
import textwrap

import pytest

from tests.deploy import compose, dockerfile
from tests.deploy.containers import CAPTURED, PATH, Image, NotUnderstood, StepFailed, run
from tests.support import manual, tools
from tests.support.site import eventually
from tests.support.soap import REPOSITORY

pytestmark = pytest.mark.timeout(900)

ODD_PASSWORD = 'p@ss/$HOME $$ ${x}:%40#?&"\\n`é'
# What the official image's documentation says that it does with these variables.
POSTGRES_ENTRYPOINT = """
if [ ! -e "$PGDATA/PG_VERSION" ]; then
    printf '%s\\n' "$POSTGRES_PASSWORD" > /tmp/password
    initdb --username="$POSTGRES_USER" --pwfile=/tmp/password --auth=scram-sha-256 --encoding=UTF8 --no-sync
    echo "host all all all scram-sha-256" >> "$PGDATA/pg_hba.conf"
    echo "CREATE DATABASE $POSTGRES_DB" | postgres --single postgres
fi
exec postgres -h 0.0.0.0 -k ''
"""


def documented_steps():
    """Returns the blocks of code in the numbered list."""
    found = re.findall(r"(?ms)^   ```sh\n(.*?)^   ```$", manual.page("docs/deploying.md"))
    return [textwrap.dedent(block) for block in found]


def documented_command(start):
    (command,) = re.findall(f"`({start}[^`]*)`", manual.page("docs/deploying.md"))
    return command


def install_from_conda(prefix, *arguments):
    tools.require("micromamba", shutil.which("micromamba"))
    run("micromamba", "create", "-q", "-y", "-p", prefix, "-c", "conda-forge", *arguments)


def change(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """In memory, since on a disk the roots take a minute more to write and delete."""
    run("mount", "-t", "tmpfs", "tmpfs", made := tmp_path_factory.mktemp("containers"))
    yield made
    run("umount", "--lazy", made)


@pytest.fixture(scope="module")
def compose_program(folder):
    install_from_conda(folder / "compose", "docker-compose")
    return folder / "compose/bin/docker-compose"


@pytest.fixture(scope="module")
def debian(folder):
    """Like the slim image, it has Python but neither a compiler nor curl."""
    run("debootstrap", "--variant=minbase", "--include=python3-venv", "bookworm", folder / "debian")
    shutil.rmtree(folder / "debian/var/cache/apt")
    return Image(folder / "debian")


@pytest.fixture(scope="module")
def build(folder, debian):
    """Builds once, since the tests that use it change nothing that goes into the image."""
    images = []

    def build(context):
        if not images:
            # Downloaded and not built, so that a package which needs a compiler fails as it would in the image.
            wanted = ["-c", "constraints.txt", ".", "hatchling", "setuptools", "wheel"]
            run(sys.executable, "-m", "pip", "download", "-d", folder / "packages", *wanted, cwd=REPOSITORY)
            images.append(dockerfile.build(context, debian, folder / "image", folder / "packages"))
        return images[0]

    return build


@pytest.fixture(scope="module")
def pull(folder, debian):
    @functools.cache
    def pull(name):
        if name != "postgres:17":
            raise NotUnderstood(f"image: {name}")
        image, data = debian.copy(folder / "postgres"), "/var/lib/postgresql/data"
        install_from_conda(image.path("/opt/pg"), "--relocate-prefix", "/opt/pg", "postgresql=17")
        run("install", "-d", "-o", "65534", "-m", "700", image.path(data))
        image.environment |= {"PATH": f"/opt/pg/bin:{PATH}", "PGDATA": data}
        image.user, image.volumes, image.stop_signal = "65534:65534", [data], signal.SIGINT
        image.entrypoint = ["sh", "-ec", POSTGRES_ENTRYPOINT]
        return image

    return pull


@pytest.fixture
def checkout(tmp_path):
    """A copy of the working tree, with what a user may have left in it."""
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=REPOSITORY)
    for name in set(listed.split("\0")) - {".env"}:
        if (REPOSITORY / name).is_file():
            (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(REPOSITORY / name, tmp_path / "checkout" / name)
    (tmp_path / "checkout/org-MyCity.key").write_text("secret")
    return tmp_path / "checkout"


@pytest.fixture
def machine(checkout, compose_program, build, pull):
    with compose.Machine(checkout, compose_program, build, pull) as made:
        yield made


def switch_a_simulated_light(machine):
    command = documented_command("docker compose exec osgp-ws osgp-ws simulate").split()
    server = machine.running[command[3]]
    words = server.words_to_execute(*command[4:], "--devices", "1", "--protocol", "oslp", "--owner", "MyCity")
    # It stays up, and ends with the container.
    simulator = subprocess.Popen(words, **CAPTURED)
    machine.callback(simulator.stdout.close)
    assert any("ready" in line for line in simulator.stdout)
    shown = machine.follow("docker compose exec osgp-ws osgp-ws lights on sim-00001 --org MyCity --wait")
    assert "1 confirmed" in shown


def test_the_first_steps_give_a_server_that_stops_cleanly_and_keeps_its_data(machine):
    choose_password, start, call = documented_steps()
    machine.follow(choose_password)
    settings = machine.checkout / ".env"
    change(settings, machine.services["db"]["environment"]["POSTGRES_PASSWORD"], ODD_PASSWORD)
    with pytest.raises(StepFailed, match="cannot overwrite"):
        machine.follow(choose_password)
    machine.follow(start)
    assert "</ns2:FindDevicesResponse>" in machine.follow(call)

    server = machine.running["osgp-ws"]
    assert server.execute("id", "-un") == "osgp-ws\n"
    assert server.execute("printenv", "PGPASSWORD") == f"{ODD_PASSWORD}\n"
    assert server.execute("find", "/usr/src", "-name", ".env", "-o", "-name", "*.key") == ""
    assert server.image.volumes == list(server.mounts) == [server.image.environment["OSGP_WS_DATA_DIR"]]
    assert "postgresql://osgp@db/osgp is at format" in server.execute("osgp-ws", "db", "upgrade")
    with pytest.raises(StepFailed, match="password authentication failed"):
        server.execute("env", "PGPASSWORD=wrong", "osgp-ws", "org", "list")
    with pytest.raises(StepFailed, match="Client certificate is untrusted or invalid"):
        machine.follow(re.sub(r"--(cert|key) \S+", "", call))
    assert machine.listening() == {f"127.0.0.1:{port}" for port in (8443, 12122, 50000, 8081)}
    assert "0.0.0.0:50000" not in machine.listening(in_containers=True)

    key = server.execute("osgp-ws", "key", "show")
    switch_a_simulated_light(machine)
    log = machine.follow(documented_command("docker compose down"))
    assert "Traceback" not in log

    # The second start also has what the manual offers for .env.
    added = "CLIENT_ADDRESS=127.0.0.3 CLIENT_PORT=443 DEVICE_ADDRESS=127.0.0.4 FIRMWARE_PORT=80"
    added += " OSGP_WS_IEC61850_BIND=0.0.0.0:50000"
    settings.write_text(settings.read_text() + added.replace(" ", "\n"))
    machine.follow(documented_command("docker compose up"))
    server = machine.running["osgp-ws"]
    assert machine.listening() == {"127.0.0.3:443", "127.0.0.4:12122", "127.0.0.4:50000", "127.0.0.4:80"}
    targets = {port["target"] for port in machine.services["osgp-ws"]["ports"]}
    assert targets == set(server.image.ports)
    assert {f"0.0.0.0:{port}" for port in targets} <= machine.listening(in_containers=True)
    assert server.execute("osgp-ws", "key", "show") == key
    change(machine.checkout / "examples/find-devices.xml", "device-*", "sim-*")
    moved = call.replace("https://localhost:8443", "--resolve localhost:443:127.0.0.3 https://localhost")
    assert ">sim-00001<" in machine.follow(moved)
    machine.follow(documented_command("docker compose exec osgp-ws osgp-ws db backup"))
    assert b"sim-00001" in (server.mounts["/var/lib/osgp-ws"] / "monday.sqlite3").read_bytes()

    # Without the variable the check cannot know of TLS, as when a flag has turned it on.
    assert server.execute("env", "OSGP_WS_TLS_CERTIFICATE=", *server.image.health_check).endswith("ready\n")
    machine.stop("db")
    unhealthy = server.check_health()
    assert (unhealthy.returncode, unhealthy.stdout) == (1, "the database is unavailable\n")


def test_the_demo_runs_in_the_image(machine):
    machine.follow(documented_command("docker build"))
    machine.follow(documented_command("docker run"))
    (demo,) = machine.running.values()
    eventually(lambda: "Ready." in demo.output, timeout=90)
    # The README's lines share variables, so they need one shell.
    request = manual.blocks("README.md")[1].replace("|\n", "|").replace("\n", ";")
    assert "<ns2:Result>OK</ns2:Result>" in machine.follow(request)
    assert "Traceback" not in demo.stop(10)


def test_the_image_alone_lets_nobody_in_and_is_not_healthy(machine, build):
    image = build(machine.checkout)
    with pytest.raises(StepFailed, match="say how callers prove who they are"):
        machine.start(image).wait(30)
    idle = machine.start(dataclasses.replace(image, entrypoint=["sleep"]), arguments=["60"])
    eventually(lambda: idle.first_process.name() == "sleep")
    with pytest.raises(StepFailed, match="gave 1:\nno answer on port 8080"):
        idle.execute(*image.health_check)


@pytest.mark.parametrize("settings", [None, "POSTGRES_PASSWORD="])
def test_compose_asks_for_a_password(checkout, compose_program, settings):
    if settings:
        (checkout / ".env").write_text(settings)
    with pytest.raises(StepFailed, match=r"POSTGRES_PASSWORD.*put a password for the database in \.env"):
        compose.configuration(compose_program, checkout)


@pytest.mark.parametrize(
    ("old", "new", "failure", "message"),
    [
        ("restart: unless-stopped", "privileged: true", NotUnderstood, "osgp-ws.privileged"),
        ("service_healthy", "service_started", NotUnderstood, "db.condition"),
        ("data:/var/lib/osgp-ws", "data:/var/lib/osgp-ws:ro", NotUnderstood, "volumes.read_only"),
        ("restart:", "restrat:", StepFailed, "restrat"),
    ],
)
def test_a_key_that_is_not_understood_fails(checkout, compose_program, old, new, failure, message):
    (checkout / ".env").write_text("POSTGRES_PASSWORD=any")
    change(checkout / "compose.yaml", old, new)
    with pytest.raises(failure, match=message):
        compose.configuration(compose_program, checkout)


@pytest.mark.parametrize(
    ("old", "new", "failure", "message"),
    [
        ("COPY .", "ADD .", NotUnderstood, "ADD"),
        ("COPY .", "COPY --chown=1 .", NotUnderstood, "--chown"),
        ('CMD ["serve"]', "CMD serve", NotUnderstood, "CMD serve"),
        ("-slim-bookworm", "-alpine", NotUnderstood, "FROM"),
        ("--gid osgp-ws", "--gid absent", StepFailed, "group 'absent' does not exist"),
    ],
)
def test_an_instruction_that_is_broken_or_not_understood_fails(
    checkout, debian, folder, old, new, failure, message
):
    change(checkout / "Dockerfile", old, new)
    with pytest.raises(failure, match=message):
        dockerfile.build(checkout, debian, folder / "broken", packages=checkout)
