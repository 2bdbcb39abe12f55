"""An import takes many transactions, and is still all or nothing."""

import subprocess
from contextlib import contextmanager

import pytest
from sqlalchemy import text

from osgp_ws.imports.importing import Import
from osgp_ws.imports.spreadsheets import sources
from osgp_ws.model.errors import Problem
from tests.support.accounts import ADA, newest_activity
from tests.support.site import COMMAND, OWNER, clean_environment, eventually

UID = "AAECAwQFBgcICQoL"


def fleet_file(site, size, *first_rows):
    rows = ["device_identification,alias,device_uid", *first_rows, *(f"new-{n},new," for n in range(size))]
    (file := site.folder / "fleet.csv").write_text("\n".join(rows))
    return file


def count(site, rows="device WHERE alias = 'new'"):
    return site.query(lambda connection: connection.scalar(text(f"SELECT count(*) FROM {rows}")))


@contextmanager
def killed_import(site, file):
    """Enters once the first device shows."""
    command = [*COMMAND, "device", "import", file, "--owner", OWNER, "--protocol", "oslp"]
    with subprocess.Popen(command, env=clean_environment(**site.variables)) as process:
        try:
            eventually(lambda: count(site))
            yield
        finally:
            process.kill()


def run(site, file, at_stage, act):
    def advance(stage, rows):
        if stage == at_stage and rows <= 200:
            act()

    (job := Import(sources.of_file(file))).run(
        site.database, OWNER, "oslp", ADA, dry_run=False, advance=advance
    )
    return job


@pytest.mark.slow
def test_a_client_is_served_in_the_middle_and_the_server_finishes_a_killed_import(new_site, database):
    site = new_site(database)
    site.serve()
    lamp = site.add_lamp()
    with killed_import(site, fleet_file(site, 8000, f"{lamp},renamed,")):
        assert site.client.apply(lamp) == {"Result": "OK"}
    assert count(site) < 8000
    eventually(lambda: not count(site, "bulk_job"))
    assert (count(site), count(site, "device_right")) == (8000, 8001)
    (last,) = newest_activity(site, 1)
    assert (last.action, last.subject) == ("imported devices", "fleet.csv: 8000 added, 1 updated.")


@pytest.mark.parametrize(
    ("stage", "told", "listed"), [("staging", "nothing was imported", 0), ("storing", "is committed", 450)]
)
def test_ctrl_c_leaves_all_or_nothing_and_says_which(new_site, database, stage, told, listed):
    def interrupt():
        raise KeyboardInterrupt

    site = new_site(database)
    with pytest.raises(Problem, match=told):
        run(site, fleet_file(site, 450), stage, interrupt)
    site.write(lambda transaction: transaction.execute(text("UPDATE bulk_job SET touched_at = 0")))
    assert len(site.cli("device", "list", "--json")) == listed
    assert (count(site, "bulk_job"), count(site, "bulk_batch")) == (0, 0)


def test_an_error_in_the_last_row_stores_nothing(new_site):
    site = new_site()
    site.add_record(device_uid=UID)
    (file := fleet_file(site, 450)).write_text(f"{file.read_text()}\nlast,new,{UID}")
    outcome = site.try_cli("device", "import", file, "--protocol", "oslp")
    assert ("row 452, column device_uid" in outcome.error, count(site)) == (True, 0)


def test_a_uid_that_is_taken_after_the_check_stays_with_its_holder(new_site, database):
    site = new_site(database)
    file = fleet_file(site, 1, f"late,new,{UID}")
    job = run(site, file, "staging", lambda: site.add_record("holder", device_uid=UID))
    assert job.overtaken == ["Row 2, device_uid: device holder has it already."]
    assert (count(site), site.device("late").device_uid, site.device("holder").device_uid) == (2, None, UID)
