import pytest

from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.queue.states import State
from osgp_ws.requests import interventions, request_search
from osgp_ws.requests.request_search import Filter
from osgp_ws.store.queue import requests
from tests.support.accounts import ADA
from tests.support.desk import submission
from tests.support.site import OWNER


@pytest.mark.parametrize("scan_limit", [3, 5000])
def test_paging_gives_every_match_once_however_little_a_page_may_scan(desk, monkeypatch, scan_limit):
    monkeypatch.setattr(request_search, "SCAN_LIMIT", scan_limit)
    device, start, uids = desk.site.add_record(), desk.now, []
    for _ in range(4):
        uids += desk.write(desk.intake, [submission(device)] * 5)
        desk.now += 1
    for uid in uids[::4]:
        desk.write(interventions.cancel, ADA, uid)

    def found(**wanted):
        listed, before = [], None
        while True:
            some, before = desk.site.query(request_search.page, WHOLE_PLATFORM, Filter(**wanted), 2, before)
            listed += [request.correlation_uid for request in some]
            if before is None:
                return listed[::-1]

    assert found() == found(organisation=OWNER, operation="SetConfiguration") == uids
    assert found(device=device, state=State.CANCELLED) == uids[::4]
    assert found(since=start + 1, until=start + 2) == uids[5:15]
    assert found(device="other") == found(device=device, operation="GetConfiguration") == []


def test_finished_requests_are_found_among_more_ids_than_a_statement_has_parameters(desk):
    uids = [desk.submit(desk.site.add_record()) for _ in range(2)]
    desk.write(interventions.cancel, ADA, uids[1])
    waiting, cancelled = (desk.site.request(uid).id for uid in uids)
    unknown = range(cancelled + 1, cancelled + 70_000)
    assert desk.site.query(requests.finished_among, [waiting, *unknown, cancelled]) == [cancelled]
    assert desk.site.query(requests.finished_among, []) == []
