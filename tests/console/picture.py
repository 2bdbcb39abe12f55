"""`make picture`: the README's picture, taken from the demo."""

from playwright.sync_api import expect, sync_playwright

from tests.support import browser
from tests.support.soap import REPOSITORY

with browser.demo() as (url, entrance), sync_playwright() as playwright:
    page = browser.new_page(playwright, base_url=url, viewport={"width": 1280, "height": 840})
    page.goto(entrance)
    for kind in ("Power lost", "Door open", "Lamp fault", "Unreachable"):
        expect(page.locator("#alarms")).to_contain_text(kind, timeout=60_000)
    page.goto("map?organisation=Riverton")
    expect(page.locator("#map .unreachable")).to_be_visible(timeout=60_000)
    for number in range(1, 6):
        page.get_by_title(f"lamp-{number:02}:").click()
        page.get_by_role("button", name="Select 1").click()
    page.get_by_title("lamp-42:").click()
    expect(page.locator(".leaflet-popup")).to_be_visible()
    page.screenshot(path=REPOSITORY / "docs" / "console.png", full_page=True)
