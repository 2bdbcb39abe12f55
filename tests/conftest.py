import gc

import hypothesis
import pytest

from tests.support import seasons
from tests.support.desk import Desk
from tests.support.postgres import Postgres
from tests.support.receiver import Receiver
from tests.support.site import Node, Site

DATABASES = ("sqlite", "postgresql")
Node.may_fork = True

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_finish():
    # The simulated devices live in this process, and a search for garbage among all the tests would stall them.
    gc.freeze()


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


def _url(request, kind):
    return request.getfixturevalue("postgres").new_database() if kind == "postgresql" else None


@pytest.fixture(scope="session")
def _running_sites():
    sites = {}
    yield sites
    for site in sites.values():
        site.close()


def _running(request, kind):
    sites = request.getfixturevalue("_running_sites")
    if kind not in sites:
        sites[kind] = Site(request.getfixturevalue("tmp_path_factory").mktemp(kind), _url(request, kind))
        sites[kind].serve(firmware_url="http://127.0.0.1/firmware")
    site = sites[kind]
    logged_before = len(site.node.log)
    yield site
    assert '"exception"' not in (log := site.node.log[logged_before:]), log[-3000:]


@pytest.fixture(params=DATABASES)
def site(request):
    """A running server that tests share, each with devices of its own. Once for each database."""
    yield from _running(request, request.param)


@pytest.fixture
def sqlite_site(request):
    """The same, for what no database has a part in."""
    yield from _running(request, "sqlite")


@pytest.fixture
def new_site(request, tmp_path_factory):
    """Makes an installation for one test, with no server yet."""
    made = []

    def make(kind="sqlite", **settings):
        made.append(
            Site(
                tmp_path_factory.mktemp(kind),
                settings.pop("database_url", None) or _url(request, kind),
                **settings,
            )
        )
        return made[-1]

    yield make
    for site in made:
        site.close()
        for node in site.nodes:
            # Shown only if the test has failed, also where output is not captured.
            request.node.add_report_section("teardown", "server log", node.log[-4000:])


@pytest.fixture
def receiver():
    yield (made := Receiver())
    made.shutdown()


@pytest.fixture(params=DATABASES)
def database(request):
    return request.param


@pytest.fixture
def desk(new_site, database):
    return Desk(new_site(database))


@pytest.fixture
def new_town(new_site, monkeypatch):
    """Makes a town whose clock the test moves. It begins at a local time such as "2031-03-03 13:00"."""
    made = []

    def make(start, kind="sqlite", **settings):
        made.append(seasons.Town(new_site(kind, **seasons.SETTINGS | settings), monkeypatch, start))
        return made[-1]

    yield make
    for town in made:
        town.close()
