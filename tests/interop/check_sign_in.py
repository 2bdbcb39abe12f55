"""`make interop`: Chromium signs in through oidc-provider, a certified OpenID provider."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from osgp_ws.accounts.tables import login
from tests.support import browser
from tests.support.postgres import free_port

SECRET = "with+signs/that:need encoding%"
CHANGE = "<Configuration><DhcpEnabled>false</DhcpEnabled></Configuration>"
expect.set_options(timeout=30_000)


@contextmanager
def provider(issuer, site):
    command = [
        "node",
        Path(__file__).with_name("provider.mjs"),
        issuer,
        f"{site.node.url}/console/oidc/callback",
        SECRET,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "ready\n" in process.stdout
            yield
        finally:
            process.terminate()


def sign_in(page, name):
    page.get_by_role("link", name="Sign in with").click()
    page.locator("[name=login]").fill(name)
    page.locator("[name=password]").fill("anything")
    page.get_by_role("button", name="Sign-in").click()
    page.get_by_role("button", name="Continue").click()


def test_a_town_signs_in_also_in_mid_form_and_after_the_provider_has_changed_its_key(new_site):
    # Another site than ours, so that the browser holds back cookies as it would in earnest.
    issuer = f"http://127.0.0.2:{free_port()}"
    site = new_site(
        oidc_issuer=issuer,
        oidc_client_id="osgp-ws",
        oidc_client_secret=SECRET,
        oidc_scopes="profile groups",
        oidc_organisation_claim="groups",
        oidc_organisations="ede-lighting=Ede,arnhem-lighting=Arnhem",
        oidc_role_claim="groups",
        oidc_roles="lighting-operators=operator",
        password_login=False,
    )
    for town in ("Arnhem", "Ede"):
        site.add_record(f"lamp-of-{town}", site.add_organisation(town))
    site.serve()
    with sync_playwright() as playwright:
        page, stranger = (
            browser.new_page(playwright, base_url=f"{site.node.url}/console/") for _ in range(2)
        )
        with provider(issuer, site):
            stranger.goto("")
            sign_in(stranger, "visitor")
            expect(stranger.get_by_role("alert")).to_contain_text("no role or no organisation here")

            page.goto("devices")
            expect(page.get_by_label("Password")).to_have_count(0)
            sign_in(page, "maaike")
            expect(page.locator("tbody a")).to_have_text(["lamp-of-Ede"])
            expect(page.locator("#account")).to_have_text("maaike@ede.example operator")

        with provider(issuer, site):
            page.goto("rollouts/new")
            page.locator("[name=configuration]").fill(CHANGE)
            site.write(
                lambda transaction: transaction.execute(login.update().values(expires_at=transaction.now))
            )
            page.get_by_role("button", name="Dry run").click()
            sign_in(page, "maaike")
            expect(page.locator("[name=configuration]")).to_have_value(CHANGE)
    assert [(one["name"], one["organisations"]) for one in site.cli("operator", "list", "--json")] == [
        ("maaike@ede.example", ["Ede"])
    ]
