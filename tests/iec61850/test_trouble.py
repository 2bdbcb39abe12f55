"""Controllers that are busy, that have dropped events, or whose events cannot be fetched."""

import pytest
from sqlalchemy import select

from osgp_ws.store.tables.fleet import device
from tests.support.alarms import open_on
from tests.support.relays import UNKNOWN, read, shown
from tests.support.site import eventually
from tests.support.soap import fault_of, listed

# DataAccessError, in ISO 9506-2.
TEMPORARILY_UNAVAILABLE, ACCESS_DENIED = 2, 3
GENERAL, LIGHT_ON = 1, 2


def answer_with(hooks, error, ending, times=1):
    """Gives the list of the calls that got this error."""
    refused = []

    def hook(_connection, name, *_):
        if name.item.endswith(ending) and len(refused) < times:
            refused.append(name.item)
            return error
        return None

    hooks.insert(0, hook)
    return refused


def visit_times(site, controller):
    query = select(*device.c["visited_at", "visit_at", "busy_until"])
    return site.query(
        lambda link: link.execute(query.where(device.c.identification == str(controller))).one()
    )


def visit(site, controller):
    """Has it visited now, and returns when that is over."""
    site.change(controller, registered_at=1, visit_at=1)
    return eventually(
        lambda: (row := visit_times(site, controller)).visit_at > 1 and not row.busy_until and row
    )


@pytest.fixture
def quick_site(new_site):
    site = new_site(iec61850_event_quiet=1, firmware_url="http://lights:Maple@127.0.0.1:1/firmware")
    site.serve()
    return site


@pytest.mark.parametrize("ending", ["svrPort", "ntpSvrA"])
def test_a_write_that_is_temporarily_unavailable_is_tried_again(site, ending):
    controller = site.add_controller()
    refused = answer_with(controller._server.write_hooks, TEMPORARILY_UNAVAILABLE, ending)
    assert site.client.apply(controller, OsgpPortNumber=50001, NtpHost="x") == {"Result": "OK"}
    assert len(refused) == 1
    assert ("CSLC.Clock[CF].ntpSvrA", "x") in site.received[str(controller)]


def test_so_is_a_read(sqlite_site):
    controller = sqlite_site.add_controller()
    refused = answer_with(controller._server.read_hooks, TEMPORARILY_UNAVAILABLE, "stVal")
    assert read(sqlite_site, controller)["Result"] == "OK"
    assert len(refused) == 1


@pytest.mark.slow
def test_so_is_an_update_whose_url_is_shown_without_its_password(quick_site):
    site, controller = quick_site, quick_site.add_controller()
    refused = answer_with(controller._server.write_hooks, TEMPORARILY_UNAVAILABLE, "startT")
    client, order = site.client.to("firmware"), {"FirmwareIdentification": "new.bin"}
    uid = client.start("UpdateFirmware", controller, **order, FirmwareModuleType="FUNCTIONAL")
    eventually(lambda: site.request(uid).finished_at)
    assert (site.request(uid).state, len(refused)) == ("succeeded", 1)
    assert "http://lights:Maple@127.0.0.1:1/firmware/new.bin" in dict(site.received[str(controller)]).values()
    assert "Maple" not in f"{site.timeline(uid)}{site.node.log}"


def test_so_is_a_reboot_which_is_still_taken_only_once(sqlite_site):
    controller = sqlite_site.add_controller()
    refused = answer_with(controller._server.write_hooks, TEMPORARILY_UNAVAILABLE, "Oper")
    assert sqlite_site.client.to("ad_hoc").run("SetReboot", controller)["Result"] == "OK"
    assert (len(refused), len(sqlite_site.received[str(controller)])) == (1, 1)


@pytest.mark.parametrize(("error", "attempts"), [(TEMPORARILY_UNAVAILABLE, 3), (ACCESS_DENIED, 1)])
def test_a_controller_that_keeps_saying_no_has_refused_and_is_not_unreachable(sqlite_site, error, attempts):
    site, controller = sqlite_site, sqlite_site.add_controller()
    refused = answer_with(controller._server.write_hooks, error, "ntpSvrA", times=100)
    uid = site.client.configure(controller, NtpHost="x")
    assert fault_of(site.client.result, uid).string == "Device reports failure."
    assert (len(refused), site.request(uid).failure) == (attempts, "refused")
    assert open_on(site, controller) == []


@pytest.mark.slow
@pytest.mark.parametrize("error", [ACCESS_DENIED, TEMPORARILY_UNAVAILABLE])
def test_a_visit_whose_fetch_fails_is_no_success(quick_site, error):
    site, controller = quick_site, quick_site.add_controller()
    controller.add_event(LIGHT_ON, 2)
    answer_with(controller._server.write_hooks, error, "RptEna")
    failed = visit(site, controller)
    assert failed.visited_at is None
    (logged,) = [one for one in site.node.log.splitlines() if "events not collected" in one]
    assert f"data access error {error}" in logged
    succeeded = visit(site, controller)
    assert (succeeded.visited_at is not None, len(controller.events)) == (True, 0)
    is_retried_sooner = failed.visit_at < succeeded.visited_at + 600_000
    assert is_retried_sooner == (error == TEMPORARILY_UNAVAILABLE)


@pytest.mark.slow
def test_a_buffer_is_not_purged_while_the_check_for_newer_events_is_unavailable(quick_site):
    site, controller = quick_site, quick_site.add_controller()
    controller.add_event(LIGHT_ON, 2)
    answer_with(controller._server.read_hooks, TEMPORARILY_UNAVAILABLE, "EntryID")
    assert visit(site, controller).visited_at
    assert (len(controller.events), "events not purged" in site.node.log) == (1, True)


@pytest.mark.slow
@pytest.mark.parametrize("count", [120, 121])
def test_an_overflow_is_noted_and_puts_the_relays_in_doubt_but_opens_no_alarm(quick_site, count):
    site, controller = quick_site, quick_site.add_controller()
    has_overflowed = count > 120
    visit(site, controller)
    read(site, controller)
    assert shown(site, controller, 3) == "off"
    for number in range(count):
        controller.add_event(GENERAL, remark=str(number))
    visit(site, controller)
    assert shown(site, controller, 3) == (UNKNOWN if has_overflowed else "off")
    events = listed(site.client.call("FindEvents", PageSize=300).get("Events"))
    assert sum("overflowed" in one["description"] for one in events) == has_overflowed
    # It is asked, without anybody's doing.
    eventually(lambda: shown(site, controller, 3) == "off")
    assert open_on(site, controller) == open_on(site, controller, "--closed") == []
