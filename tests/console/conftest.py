import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import browser
from tests.support.accounts import PASSWORD
from tests.support.console import Visitor

expect.set_options(timeout=30_000)


@pytest.fixture
def visitor():
    def make(site, role="operator", logged_in=True, of=None):
        made = Visitor.with_account(site, role, of)
        assert not logged_in or made.log_in().ok
        return made

    return make


@pytest.fixture
def new_page():
    """Anything that the security policy blocks fails the test, as does a request for another host."""
    complaints = []

    def note_if_foreign(request):
        if not request.url.startswith("http://127.0.0.1:"):
            complaints.append(request.url)

    def make(url):
        page = browser.new_page(playwright, base_url=url)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.on("request", note_if_foreign)
        return page

    with sync_playwright() as playwright:
        yield make
    assert complaints == []


@pytest.fixture
def browse(visitor, new_page):
    """Gives a page that is logged in, by keyboard."""

    def log_in(site, role="operator", of=None):
        account = visitor(site, role, logged_in=False, of=of)
        page = new_page(account.url)
        page.goto("")
        expect(page.get_by_label("Name")).to_be_focused()
        for text, key in ((account.name, "Tab"), (PASSWORD, "Enter")):
            page.keyboard.type(text)
            page.keyboard.press(key)
        expect(page.get_by_role("heading", name="Overview")).to_be_visible()
        return page

    return log_in


@pytest.fixture
def page(sqlite_site, browse):
    return browse(sqlite_site)
