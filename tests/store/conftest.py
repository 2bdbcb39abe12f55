import pytest

from tests.support.desk import Desk


@pytest.fixture
def desk(new_site, database):
    return Desk(new_site(database))
