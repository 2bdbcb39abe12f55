"""An outcome that the database will not take."""

import pytest

from tests.support.soap import fault_of

REFUSE = """
CREATE TRIGGER refuse BEFORE UPDATE ON request WHEN NEW.state = 'succeeded' AND NEW.device_id = {}
BEGIN SELECT RAISE(ABORT, 'refused'); END
"""


@pytest.mark.slow
def test_an_ending_that_cannot_be_stored_fails_its_own_request_and_no_other(new_site):
    site = new_site()
    site.serve()
    unlucky, other = site.add_lamp(), site.add_lamp()
    trigger = REFUSE.format(site.device(unlucky).id)
    site.write(lambda transaction: transaction.connection.exec_driver_sql(trigger))
    lost, kept = map(site.client.configure, (unlucky, other))
    fault_of(site.client.result, lost)
    assert "ended as succeeded, but that could not be stored" in site.request(lost).explanation
    assert site.client.result(kept) == {"Result": "OK"}
    assert site.messages(unlucky).count("setConfigurationRequest") == 1
