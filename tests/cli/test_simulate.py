"""`simulate` says why its devices get nowhere."""

import subprocess

import pytest

from tests.support.manual import running
from tests.support.postgres import free_port
from tests.support.site import COMMAND, clean_environment, eventually

pytestmark = pytest.mark.slow


def test_it_stops_when_the_server_has_another_database(new_site, tmp_path):
    environment = clean_environment(**new_site().serve().settings | {"data_dir": tmp_path})
    done = subprocess.run([*COMMAND, "simulate"], env=environment, capture_output=True, text=True, timeout=90)
    assert done.returncode == 1
    assert (
        f"its database is not {tmp_path}/osgp-ws.sqlite3: give `simulate` and `serve` the same" in done.stderr
    )
    assert "Traceback" not in done.stderr
    with running(
        ["simulate", "--protocol", "iec61850", "--devices", "1"], environment, "are ready"
    ) as output:
        assert f"No server runs on the database {tmp_path}" in output


def test_it_warns_when_its_own_server_is_not_the_one_at_the_port(new_site):
    own, other = new_site().serve(), new_site().serve()
    arguments = ["simulate", "--platform", str(other.oslp)]
    with running(arguments, clean_environment(**own.settings), "--platform") as output:
        assert f"the server at {other.oslp} registers none of the devices" in output


def test_it_says_that_it_waits_for_a_server_and_goes_on_when_that_starts(new_site):
    site = new_site(oslp_bind=f"127.0.0.1:{free_port()}")
    with running(["simulate", "--devices", "1"], clean_environment(**site.variables), "Nothing answers at"):
        site.serve(oslp_bind=site.variables["oslp_bind"])
        assert eventually(lambda: site.device("sim-00001").is_activated)
