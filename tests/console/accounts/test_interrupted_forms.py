"""A login that ends while a form is being filled in."""

import pytest
from playwright.sync_api import expect
from sqlalchemy import select

from osgp_ws.accounts.tables import kept_form, login, operator
from tests.console.crawling import csrf_of
from tests.support.accounts import PASSWORD
from tests.support.alarms import open_on, report
from tests.support.browser import MARKUP
from tests.support.site import OWNER, eventually

LATER = {"scheduled_time": "2999-01-01T00:00:00Z"}
CHANGE = "<Configuration>\n  <NtpHost>café</NtpHost>\n</Configuration>"


def expire(site, name):
    own = login.c.operator_id.in_(select(operator.c.id).filter_by(name=name))
    site.write(
        lambda transaction: transaction.execute(login.update().where(own).values(expires_at=transaction.now))
    )


def name_on(page):
    return page.locator("#account").inner_text().split()[0]


def log_in_again(page, name):
    expect(page.get_by_text("nothing was done yet")).to_be_visible()
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    expect(page.get_by_text("as you left it: check it")).to_be_visible()


@pytest.mark.slow
def test_a_rollout_form_comes_back_with_its_text_its_boxes_and_its_file(sqlite_site, page):
    device, name = sqlite_site.add_record(protocol="iec61850"), name_on(page)
    page.goto("rollouts/new")
    page.locator("[name=configuration]").fill(CHANGE)
    page.locator("[name=list_file]").set_input_files(
        {
            "name": "north.csv",
            "mimeType": "text/csv",
            "buffer": f"alias;device\r\nCafé;{device}\r\n".encode("cp1252"),
        }
    )
    page.get_by_label("On behalf of").select_option(OWNER)
    page.get_by_label("Waves").fill("1,100%")
    page.get_by_label("Allow dark nights").check()
    expire(sqlite_site, name)
    page.get_by_role("button", name="Dry run").click()
    log_in_again(page, name)
    for field, value in {
        "configuration": CHANGE,
        "devices": device,
        "organisation": OWNER,
        "waves": "1,100%",
    }.items():
        expect(page.locator(f"[name={field}]")).to_have_value(value)
    expect(page.get_by_label("Allow dark nights")).to_be_checked()
    page.get_by_role("button", name="Dry run").click()
    expect(page.locator("#plan")).to_contain_text(device)


@pytest.mark.slow
def test_a_live_page_is_not_reloaded_under_a_note_and_the_note_and_selection_come_back(sqlite_site, page):
    report(sqlite_site, lamp := sqlite_site.add_lamp(), "MONITOR_DOOR_OPENED")
    (alarm,), name = eventually(lambda: open_on(sqlite_site, lamp)), name_on(page)
    page.goto(f"alarms?device={lamp}")
    page.locator(f"#select-{alarm['id']}").check()
    page.get_by_label("Note").fill(MARKUP)
    expire(sqlite_site, name)
    expect(page.locator("#logged-out")).to_be_visible()
    page.get_by_role("button", name="Close selected").click()
    log_in_again(page, name)
    assert open_on(sqlite_site, lamp) == [alarm]
    page.get_by_role("button", name="Close selected").click()
    expect(page.get_by_text("Closed 1 alarm")).to_be_visible()
    assert (open_on(sqlite_site, lamp, "--closed")[0]["note"], "kept" in page.url) == (MARKUP, False)

    expire(sqlite_site, name)
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()


@pytest.mark.slow
def test_a_selection_on_the_map_comes_back_to_be_confirmed(sqlite_site, page):
    lamp, name = sqlite_site.add_record(gps_latitude=52, gps_longitude=5), name_on(page)
    page.goto(f"map?q={lamp}")
    expect(page.locator(".spot")).to_have_count(1)
    page.get_by_role("button", name="Select all in view").click()
    expire(sqlite_site, name)
    expect(page.locator("#logged-out")).to_be_visible()
    page.get_by_role("button", name="Switch off").click()
    log_in_again(page, name)
    expect(page.get_by_role("heading", name="Ask 1 device to switch off?")).to_be_visible()


def send_too_late(site, person, path, **form):
    """Returns where the login page will lead."""
    csrf = csrf_of(person)
    expire(site, person.name)
    answer = person.post(person.url + path, {"csrf": csrf} | form)
    return answer.text.partition('name="next" value="')[2].partition('"')[0].replace("&amp;", "&")


def test_a_confirmed_switch_is_never_carried_out_by_logging_in(site, visitor):
    ada, lamp = visitor(site), site.add_record()
    back = send_too_late(site, ada, "selection", devices=lamp, action="off", confirmed="yes")
    assert "Ask 1 device to switch off?" in ada.log_in(next=back).text
    assert site.cli("request", "list", "--device", lamp, "--json") == []


def test_a_kept_form_is_shown_once_only_to_its_own_account_and_holds_no_password(site, visitor):
    ada, bo = visitor(site, "admin"), visitor(site, "admin")
    back = send_too_late(site, ada, "people", name="newcomer", new_password="seven quiet herons")
    stored = site.query(lambda connection: connection.scalars(select(kept_form.c.content)).all())
    assert ("newcomer" in stored[-1], "herons" in stored[-1]) == (True, False)
    assert ['value="newcomer"' in person.log_in(next=back).text for person in (bo, ada, ada)] == [
        False,
        True,
        False,
    ]


def test_a_form_that_is_not_ours_is_not_kept(site, visitor):
    assert send_too_late(site, visitor(site), "rollouts/new", csrf="forged", devices="planted") == ""


def test_a_form_in_another_tab_works_after_the_same_person_has_logged_in_again(site, visitor):
    ada, bo = visitor(site), visitor(site)
    uids = [site.client.configure(site.add_record(), **LATER) for _ in range(2)]
    in_the_other_tab = {"csrf": csrf_of(ada), "action": "cancel"}
    expire(site, ada.name)
    ada.log_in()
    assert ada.post(ada.url + "requests", in_the_other_tab | {"uid": uids[0]}).ok
    ada.name = bo.name
    ada.log_in()
    assert ada.post(ada.url + "requests", in_the_other_tab | {"uid": uids[1]}).status_code == 403
    assert [site.request(uid).state for uid in uids] == ["cancelled", "scheduled"]


def test_a_login_lasts_as_long_as_it_is_set_to(new_site, visitor):
    site = new_site(login_lifetime=3)
    site.serve()
    ada = visitor(site)
    assert (
        site.query(lambda connection: connection.scalar(select(login.c.expires_at - login.c.created_at)))
        == 3000
    )
    assert eventually(lambda: not ada.is_in)
