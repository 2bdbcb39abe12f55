"""FindMessageLogs."""

import re

import pytest

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.messages.admin import MessageLogFilter
from osgp_ws.requests import message_search
from osgp_ws.store.fleet import devices
from tests.support.administration import admin
from tests.support.site import OWNER, unique
from tests.support.soap import fault_of, listed


def page(site, caller=OWNER, number=0, **wanted):
    found = admin(site, caller).call("FindMessageLogs", MessageLogFilter=wanted | {"Page": number})
    return listed(found["MessageLogPage"].get("MessageLogs")), found["MessageLogPage"]["NextPageAvailable"]


def frequencies(logs):
    return [int(n) for one in logs for n in re.findall(r"timeSyncFrequency: (\d+)", one["DecodedMessage"])]


def test_an_exchange_is_two_messages_with_the_bytes_that_the_device_got(site):
    site.client.apply(lamp := site.add_lamp(), TimeSyncFrequency=77)
    (answer, sent), has_more = page(site, DeviceIdentification=str(lamp))
    assert (answer["Incoming"], sent["Incoming"], has_more) == ("true", "false", "false")
    assert ("setConfigurationResponse" in answer["DecodedMessage"], frequencies([sent])) == (True, [77])
    assert re.fullmatch("0x[0-9A-F]{2}(, 0x[0-9A-F]{2})+", sent["EncodedMessage"])
    assert [bytes(int(one, 16) for one in sent["EncodedMessage"].split(", "))] == site.received[str(lamp)]
    assert (sent["OrganisationIdentification"], sent["DeviceUid"]) == (OWNER, site.device(lamp).device_uid)


def test_a_controllers_messages_are_text_and_outlast_it(site):
    owner = site.add_organisation()
    site.client_for(owner).apply(controller := site.add_controller(owner=owner), TimeSyncFrequency=77)
    site.cli("device", "remove", controller)
    (sent, *_), _ = page(site, OrganisationIdentification=owner)
    assert (sent["DeviceIdentification"], sent["EncodedMessage"]) == (str(controller), "")
    assert ("77" in sent["DecodedMessage"], page(site, owner)[0]) == (True, [])


def test_pages_filters_and_order(site, monkeypatch):
    owner, watcher, street = site.add_organisation(), site.add_organisation(), unique("street")
    lamps = [site.add_lamp(identification=f"{street}-{side}", owner=owner) for side in "ba"]
    for n in range(16):
        site.client_for(owner).apply(lamps[n % 2], TimeSyncFrequency=n)
    newest_first, odd, even = [*range(15, -1, -1)], [*range(1, 16, 2)], [*range(0, 16, 2)]
    (first, has_second), (second, has_third) = page(site, owner), page(site, owner, 1)
    assert (len(first), has_second, has_third, frequencies(first + second)) == (
        30,
        "true",
        "false",
        newest_first,
    )
    assert page(site, owner, 2) == page(site, owner, 2**31 - 1) == ([], "false")
    assert (
        page(site, DeviceIdentification=f"{street.upper()}-?")[0] == first == page(site, owner, SortBy="x")[0]
    )
    assert page(site, owner, OrganisationIdentification="Liander*")[0] == []
    by_device = page(site, owner, SortBy="deviceIdentification", SortDirection="ASC")[0]
    assert frequencies(by_device) == odd + even[:-1]
    between = page(site, owner, StartTime=first[6]["Timestamp"], EndTime=first[2]["Timestamp"])[0]
    assert frequencies(between) == [14, 13, 12]
    site.write(devices.grant, str(lamps[1]), watcher, Group.MONITORING)
    assert frequencies(page(site, watcher)[0]) == odd[::-1]

    # Among many requests it goes another way, to the same end.
    among_few = site.query(message_search.find_messages, watcher, MessageLogFilter(page=0))
    monkeypatch.setattr(message_search, "FEW_REQUESTS", 2)
    assert site.query(message_search.find_messages, watcher, MessageLogFilter(page=0)) == among_few


@pytest.mark.parametrize(
    ("wanted", "cause"), [({"number": -1}, "Page"), ({"SortBy": "colour", "SortDirection": "ASC"}, "colour")]
)
def test_a_bad_filter_is_named(sqlite_site, wanted, cause):
    fault = fault_of(page, sqlite_site, **wanted)
    assert (fault.number, cause in fault.detail["InnerMessage"]) == (401, True)
