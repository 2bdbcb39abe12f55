"""The overview's warning of expiring certificates, in Chromium."""

from urllib.parse import quote

import pytest
from cryptography.hazmat.primitives.serialization import Encoding
from playwright.sync_api import expect

from osgp_ws.authority import issuing
from tests.support.browser import MARKUP
from tests.support.certificates import described, see, watched
from tests.support.site import eventually


@pytest.mark.slow
def test_each_account_is_warned_of_what_is_in_its_scope(new_site, browse, visitor):
    site = new_site(insecure=None, trusted_proxies="127.0.0.1")
    tls = site.settings.data_dir / "tls"
    site.cli("cert", "ca", "--days", 25)
    site.serve(tls_client_ca=tls / "ca.pem")
    for name, days in (("Town", 10), (MARKUP, 20), ("Careful", 31)):
        site.add_organisation(name)
        issued = issuing.for_organisation(issuing.Credential.load(tls, "ca"), name, days)
        header = {"X-SSL-Client-Cert": quote(issued.certificate.public_bytes(Encoding.PEM))}
        site.client_for(name).call("FindDevices", http=header)
    eventually(lambda: len(watched(site)) == 4)

    page = browse(site)
    warnings = page.locator("[id^=certificate-]")
    expect(warnings).to_contain_text(
        [
            "A client certificate of Town expires in 9 d",
            f"of {MARKUP} expires in 19 d",
            "The client CA's certificate expires in 24 d",
        ]
    )
    expect(warnings).to_have_count(3)
    expect(page.locator("#injected")).to_have_count(0)
    towns = visitor(site, of=["Town"]).open().text
    assert (towns.count('id="certificate-'), "CN=Town" in towns, "osgp-ws cert" in towns) == (1, True, False)
    assert "certificate" not in visitor(site, of=["Careful"]).open().text

    site.cli(*warnings.first.locator("code").inner_text().split()[1:])
    expect(warnings).to_have_count(2)

    for number in range(12):
        see(site, [described(f"{number:x}", -1, "Careful")], -2)
    expect(page.locator("#more-certificates")).to_contain_text("soon will: 3.")
    expect(warnings.first).to_contain_text("of Careful has expired")
