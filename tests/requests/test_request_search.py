from functools import partial

import pytest

from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.model.queue.states import State
from osgp_ws.requests import interventions, request_search
from osgp_ws.requests.request_search import Filter
from osgp_ws.store.database.paging import walk_pages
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


@pytest.mark.parametrize("scan_limit", [3, 5000])
def test_a_scope_of_several_organisations_gets_their_matches_in_one_order(desk, monkeypatch, scan_limit):
    monkeypatch.setattr(request_search, "SCAN_LIMIT", scan_limit)
    site, device, sent = desk.site, desk.site.add_record(), []
    towns = [site.add_organisation() for _ in range(3)]
    for town in towns:
        site.cli("device", "grant", device, town, "CONFIGURATION")
    for number in range(14):
        sent.append(desk.submit(device, organisation=towns[number % 3]))
        desk.now += number % 2
    for uid in sent[::2]:
        desk.write(interventions.cancel, ADA, uid)
    own = [uid for uid in sent if not uid.startswith(f"{towns[2]}|")]

    def found(**wanted):
        pages = walk_pages(
            partial(site.query, request_search.page, Scope.of(*towns[:2]), Filter(**wanted), 2)
        )
        return [request.correlation_uid for page in pages for request in page][::-1]

    assert found() == found(device=device) == found(operation="SetConfiguration") == own
    cancelled = [uid for uid in sent[::2] if uid in own]
    assert found(state=State.CANCELLED) == found(state=State.CANCELLED, device=device) == cancelled
    assert found(organisation=towns[1]) == sent[1::3]
    assert found(organisation=towns[2]) == found(correlation_uid=sent[2]) == []
