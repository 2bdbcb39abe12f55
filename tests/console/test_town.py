"""The demo's town in a browser: what it shows, and every page against axe."""

import pyotp
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support import browser
from tests.support.site import unique

PAGES = (
    *("", "map", "alarms", "devices", "device?id=lamp-27", "events", "hours", "schedule?id=lamp-01"),
    *("schedule/preview", "requests", "matches?action=retry", "rollouts", "rollouts/new", "drift"),
    *("drift?of=schedules", "activity", "account", "people"),
    *(
        "groups",
        "group?name=Old+Town",
        "groups/edit?name=Old+Town",
        "calendar?group=Old+Town",
        "calendar?device=lamp-40",
    ),
    *(
        "schedules",
        "schedules/show?name=Holiday",
        "schedules/edit?name=Holiday",
        "assign?organisation=Riverton",
    ),
    "device/replace?id=lamp-40",
)


def faults(page):
    """Wide and light, then at a phone's width and dark."""
    found = []
    for width, scheme in ((1280, "light"), (360, "dark")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        if page.evaluate("document.documentElement.scrollWidth") > width:
            found.append((page.url, width, "too wide"))
        # Its preloading would fetch the style sheets again, for rules that are not on.
        results = Axe().run(page, options={"resultTypes": ["violations"], "preload": False})
        found += [
            (page.url, width, one["id"], one["nodes"][0]["html"][:150])
            for one in results.response["violations"]
            if one["impact"] in ("serious", "critical")
        ]
    return found


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_town_shows_every_condition_and_no_page_has_a_serious_finding(new_page):
    with browser.demo() as (url, entrance):
        page = new_page(url)
        page.goto("login")
        found = faults(page)
        page.goto(entrance)
        for kind in ("Power lost", "Door open", "Lamp fault", "Unreachable"):
            expect(page.locator("#alarms")).to_contain_text(kind, timeout=60_000)
        page.goto("group?name=Old+Town")
        expect(page.locator("#tonight")).to_contain_text(
            "All night the usual schedule of Old Town 15 confirmed"
        )
        for path in PAGES:
            assert page.goto(path).ok
            found += faults(page)
        page.goto("requests?state=failed")
        page.locator("tbody a").first.click()
        expect(page.locator("#situation")).to_be_visible()
        found += faults(page)
        page.goto("drift")
        page.get_by_role("button", name="Read the fleet").click()
        expect(page.locator("#members")).to_be_visible()
        found += faults(page)

        page.set_viewport_size({"width": 1280, "height": 900})
        page.goto("map")
        for condition in ("alarm", "unreachable", "lit", "dark", "unknown"):
            expect(page.locator(f"#map .{condition}").first).to_be_visible()
        page.locator("#map .alarm").first.click()
        expect(page.locator(".leaflet-popup")).to_be_visible()
        found += faults(page)
        page.get_by_role("button", name="Select all in view").click()
        page.get_by_role("button", name="Switch on").click()
        expect(page.get_by_role("button", name="Yes, switch on")).to_be_visible()
        found += faults(page)
    assert not found, "\n".join(map(str, found))


@pytest.mark.slow
def test_a_towns_admin_adds_someone_who_sets_up_a_second_factor_and_logs_in_with_it(
    sqlite_site, browse, new_page
):
    admin = browse(sqlite_site, "admin", of=[sqlite_site.add_organisation()])
    name, password = unique(browser.MARKUP), "seven quiet herons wading"
    admin.get_by_role("link", name="People").click()
    for label, text in {"Name": name, "New password": password, "The same again": password}.items():
        admin.get_by_label(label).fill(text)
    admin.get_by_role("button", name="Add").click()
    admin.locator("#people").get_by_role("link", name=name).click()
    expect(admin.get_by_role("heading", level=1)).to_contain_text(name)
    found = faults(admin)

    page = new_page(f"{sqlite_site.node.url}/console/")

    def log_in():
        page.goto("account")
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(password)
        page.get_by_role("button", name="Log in").click()

    log_in()
    found += faults(page)
    page.get_by_role("link", name="Set it up").click()
    expect(page.locator(".qr svg")).to_be_visible()
    found += faults(page)
    app = pyotp.TOTP(page.locator("#secret").inner_text().replace(" ", ""))
    page.get_by_label("The code that").fill(app.now())
    page.get_by_label("present password").fill(password)
    page.get_by_role("button", name="Turn it on").click()
    recovery_code = page.locator("#recovery-codes").inner_text().split()[0]
    page.get_by_role("button", name="Log out").click()
    expect(page.get_by_role("heading", name="Log in")).to_be_visible()
    log_in()
    page.get_by_label("Code").fill(recovery_code)
    found += faults(page)
    page.get_by_role("button", name="Log in").click()
    expect(page.locator("#second-factor")).to_contain_text("9 recovery codes left")
    assert (found, page.locator("#injected").count()) == ([], 0)
