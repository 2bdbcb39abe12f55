import pytest

from tests.support.gxf import Gxf
from tests.support.site import OWNER


@pytest.fixture
def gxf(postgres):
    """With one organisation, whose id is 1."""
    made = Gxf(postgres)
    domains = "COMMON;PUBLIC_LIGHTING;SMART_METERING;"
    made.add(
        "organisation", organisation_identification=OWNER, name="The Grid", function_group=0, domains=domains
    )
    return made
