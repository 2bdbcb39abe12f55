"""No failure is swallowed, or called what it is not."""

import asyncio
import sqlite3
from unittest import mock

import pytest
from sqlalchemy import exc, text
from structlog.testing import capture_logs

from osgp_ws import logs
from osgp_ws.model.errors import StoreUnavailable
from osgp_ws.requests.accepting import new_intake
from osgp_ws.rollout import progress
from osgp_ws.rollout.steps import Stepper
from osgp_ws.store.database.group_commit import Store
from tests.support.rollouts import Run
from tests.support.site import unique

FOR_EVER = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n"


@pytest.fixture
def store(new_site, database):
    opened = Store(new_site(database, database_timeout=1).settings)
    yield opened
    opened.close()


async def test_a_mistake_in_one_statement_is_no_outage_and_fails_alone(store, database):
    # Both drivers call these operational errors.
    mistakes = {"sqlite": "SELECT abs(-9223372036854775807 - 1)", "postgresql": f"SELECT {'1,' * 2000}1"}

    def run_all(transaction, statements):
        return [transaction.execute(text(one)).scalar() for one in statements]

    statements = ["SELECT 1"] * 20 + [mistakes[database], "SELECT 2"]
    *_, mistake, last = await asyncio.gather(
        *(store.write_batched(run_all, one) for one in statements), return_exceptions=True
    )
    assert (type(mistake), last) == (exc.OperationalError, 2)


def test_a_background_loop_logs_an_outage_once_with_its_cause():
    cause = unique("the database is unavailable: no route")
    with capture_logs() as lines:
        for _ in range(3):
            with logs.failures_logged("a round"):
                raise StoreUnavailable(cause)
    assert [line["cause"] for line in lines] == [cause]


@pytest.mark.slow
async def test_reads_that_time_out_are_stopped_and_free_their_threads(store):
    def scalar(connection, query):
        return connection.scalar(text(query))

    # More than there are threads, so some have not begun when their time is up.
    reads = (store.read(scalar, FOR_EVER) for _ in range(12))
    assert {type(one) for one in await asyncio.gather(*reads, return_exceptions=True)} == {StoreUnavailable}
    assert await store.read(scalar, "SELECT 7") == 7


def test_a_damaged_value_is_told_beside_a_commands_output_and_not_in_it(new_site):
    site = new_site()
    name = site.add_record()
    site.write(lambda transaction: transaction.execute(text("UPDATE device SET relay_evidence = '[7'")))
    outcome = site.try_cli("device", "show", name, "--json")
    assert outcome.out.startswith("{")
    assert outcome.error.startswith("osgp-ws: a stored value is damaged; cause: Evidence")


def step_with(site, error):
    """Takes a rollout's turn, in which the step of its one device raises this error."""
    run = Run(site, [site.add_record()])
    intake = new_intake(site.settings)
    site.write(progress.turn, intake, run.number, 0, {})
    (reading,) = site.cli("request", "list", "--json")
    site.cli("request", "cancel", reading["correlation_uid"])
    with mock.patch.object(Stepper, "step", side_effect=error):
        site.write(progress.turn, intake, run.number, 0, {})
    return run.show()["devices"][0]


def test_our_own_mistake_in_a_rollout_is_not_blamed_on_stored_data(new_site):
    with capture_logs() as lines:
        member = step_with(new_site(), ZeroDivisionError())
    assert member["note"] == "An internal ZeroDivisionError; the log has the details."
    assert [line["exc_info"] for line in lines if line["log_level"] == "error"] == [True]


def test_an_error_of_the_database_fails_no_device_of_a_rollout(new_site):
    site = new_site()
    with pytest.raises(StoreUnavailable):
        step_with(site, exc.OperationalError("", None, sqlite3.OperationalError("disk I/O error")))
    assert site.cli("rollout", "show", 1, "--json")["counts"] == {"reading": 1}
