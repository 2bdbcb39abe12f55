"""Chains from other people's CAs: in a proxy's header, and in our own handshake."""

import base64
import json
import re
import socket
import ssl
from contextlib import suppress
from urllib.parse import quote, quote_plus

import pytest
import requests

from osgp_ws.model.errors import Problem
from osgp_ws.soap.accounts.certificates import Trust
from tests.support import pki, soap
from tests.support.site import Site, eventually
from tests.support.soap import Client, Fault

# Each with whether RFC 5280 and OpenSSL's security level 2 let it in.
CERTIFICATES = {
    "chained": (True, None),
    "version-1": (True, {"issuer": "region", "extensions": ""}),
    "rsa": (True, {"issuer": "region", "key": "rsa:2048"}),
    "ed25519": (True, {"issuer": "region", "key": "ed25519"}),
    "short-key": (False, {"issuer": "region", "key": "rsa:1024"}),
    "sha-1": (False, {"issuer": "region", "options": "-sha1"}),
    "for-servers": (False, {"issuer": "region", "extensions": "extendedKeyUsage=serverAuth"}),
    "cannot-sign": (False, {"issuer": "region", "extensions": "keyUsage=keyEncipherment"}),
    "by-a-client": (False, {"issuer": "client"}),
    "by-a-ca-for-servers": (False, {"issuer": "server-ca"}),
    "by-an-expired-ca": (False, {"issuer": "expired-ca"}),
    "by-a-namesake": (False, {"issuer": "namesake"}),
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(folder := tmp_path_factory.mktemp("chains"), insecure=None, workers=1)
    site.tls = tls = pki.root_and_server(folder / "tls")
    pki.issue(tls, "client", "ca", "basicConstraints=CA:FALSE", "Other")
    pki.issue(tls, "server-ca", "ca", f"{pki.CA}\nextendedKeyUsage=serverAuth", "Servers")
    pki.issue(tls, "expired-ca", "ca", pki.CA, "Expired", options="-days 0")
    pki.issue(tls, "namesake", None, pki.CA, "Root")
    for name, (_, options) in CERTIFICATES.items():
        if options:
            pki.issue(tls, name, **options)
    site.add_organisation("Town")
    files = {
        "tls_certificate": tls / "server.pem",
        "tls_key": tls / "server.key",
        "tls_client_ca": tls / "ca.pem",
    }
    site.serve(trusted_proxies="127.0.0.1", **files)
    yield site
    site.close()


def context_for(site, name=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(site.tls / "ca.pem")
    # Or the client would refuse to send the weak ones.
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    if name:
        context.load_cert_chain(site.tls / f"{name}.pem", site.tls / f"{name}.key")
    return context


def connect(site, context):
    connection = socket.create_connection(("127.0.0.1", site.node.port), timeout=20)
    return context.wrap_socket(connection, server_hostname="127.0.0.1")


def passes_handshake(site, name):
    with suppress(OSError), connect(site, context_for(site, name)) as connection:
        connection.sendall(soap.as_http("FindAllOrganisationsRequest", {}, "Town"))
        return connection.recv(12) == b"HTTP/1.1 200"
    return False


def passes_in_header(site, header):
    client = Client(site.node.url, "Town", verify=site.tls / "ca.pem")
    with suppress(Fault):
        return bool(client.call("FindAllOrganisations", http={"X-SSL-Client-Cert": header}))
    return False


def pems(site, name):
    return re.findall(
        "-----BEGIN.*?END CERTIFICATE-----\n", (site.tls / f"{name}.pem").read_text(), re.DOTALL
    )


def bare(pem):
    return "".join(pem.splitlines()[1:-1])


def envoy(chain):
    return (
        f'By=spiffe://example/osgp;Hash={"ab" * 32};Cert="{quote(chain[0])}";Chain="{quote("".join(chain))}";'
        r'Subject="CN=Town,O=\"A;Cert=B\"";URI=;DNS=a.example;DNS=b.example'
    )


@pytest.mark.parametrize("name", CERTIFICATES)
def test_both_routes_decide_alike(site, name):
    in_header = passes_in_header(site, quote("".join(pems(site, name))))
    assert (passes_handshake(site, name), in_header) == (CERTIFICATES[name][0],) * 2


ONE_HEADER = {
    "AWS": lambda chain: quote("".join(chain), safe="+=/"),
    "form-encoded": lambda chain: quote_plus("".join(chain)),
    "Apache": lambda chain: "".join(chain).replace("\n", " ") + "(null)",
    "Traefik": lambda chain: ",".join(map(bare, chain)),
    "Traefik, escaped": lambda chain: quote_plus(",".join(map(bare, chain))),
    "Google Cloud": lambda chain: ",".join(f":{bare(one)}:" for one in chain),
    "HAProxy": lambda chain: base64.b64encode(b"".join(map(ssl.PEM_cert_to_DER_cert, chain))).decode(),
    "Envoy": envoy,
    "Envoy, chain only": lambda chain: f'hash=ab;chain="{quote("".join(chain))}"',
    "out of order": lambda chain: ",".join(map(bare, [chain[0], *reversed(chain)])),
}


@pytest.mark.parametrize("form", ONE_HEADER)
def test_a_chain_is_read_in_every_proxys_form(site, form):
    assert passes_in_header(site, ONE_HEADER[form](pems(site, "chained")).strip())


def test_the_chain_may_come_apart_or_the_proxy_may_vouch_for_it_or_the_ca_file_may_hold_it(site):
    (leaf, *issuers), trust = [f":{bare(one)}:" for one in pems(site, "chained")], Trust(site.tls / "ca.pem")
    assert trust.identity(leaf, ", ".join(issuers), False).names == ["Town"]
    assert trust.identity(leaf, "", True).names == ["Town"]
    assert Trust(site.tls / "district.pem").identity(leaf, "", False).names == ["Town"]
    with pytest.raises(Problem, match="its issuer CN=District does not lead to the client CA"):
        trust.identity(leaf, "", False)


def test_what_a_caller_put_before_an_appending_proxys_word_does_not_count(site):
    forged, real, trust = pems(site, "chained"), pems(site, "client"), Trust(site.tls / "ca.pem")
    assert trust.identity(f"{envoy(forged)},{envoy(real)}", "", False).names == ["Other"]
    for header, cause in (
        (f"{envoy(forged)},Hash=ab", "no Cert or Chain"),
        (f'{envoy(forged)};URI=",{envoy(real)}', "malformed"),
        (",".join(map(bare, forged + real)), "two callers"),
        (",".join(map(bare, forged * 4)), "more than 10"),
        ("(null)", "no certificate"),
        ("MIIB", "not certificates"),
    ):
        with pytest.raises(Problem, match=cause):
            trust.identity(header, "", False)


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
@pytest.mark.parametrize("says_goodbye", [False, True])
def test_a_client_that_half_closes_over_tls_gets_its_answer(site, version, says_goodbye):
    context, incoming, outgoing = context_for(site, "chained"), ssl.MemoryBIO(), ssl.MemoryBIO()
    context.maximum_version = version
    tls = context.wrap_bio(incoming, outgoing, server_hostname="127.0.0.1")
    with socket.create_connection(("127.0.0.1", site.node.port), timeout=20) as connection:
        while True:
            with suppress(ssl.SSLWantReadError):
                tls.do_handshake()
                break
            connection.sendall(outgoing.read())
            incoming.write(connection.recv(65536))
        tls.write(soap.as_http("FindAllOrganisationsRequest", {}, "Town"))
        if says_goodbye:
            with suppress(ssl.SSLWantReadError):
                tls.unwrap()
        connection.sendall(outgoing.read())
        connection.shutdown(socket.SHUT_WR)
        incoming.write(connection.makefile("rb").read())
    assert tls.read(12) == b"HTTP/1.1 200"


def test_large_bodies_cross_tls_whole(site):
    files = (site.tls / "rsa.pem", site.tls / "rsa.key")
    client = site.client_for("Town", verify=site.tls / "ca.pem", cert=files)
    assert client.post(soap.envelope("FindAllOrganisationsRequest", {}, "Town") + " " * 2_000_000) is not None
    assert "too large" in soap.fault_of(client.post, " " * 8_000_000).string


def test_refused_handshakes_are_logged_with_peer_and_reason_at_a_bounded_rate(site):
    node = site.serve(**{name: value for name, value in site.node.settings.items() if name.startswith("tls")})

    def refusals():
        lines = [json.loads(line) for line in node.log.splitlines() if "handshake" in line]
        return [(line["client"], line["cause"]) for line in lines]

    expired = {"cert": (site.tls / "by-an-expired-ca.pem", site.tls / "by-an-expired-ca.key")}
    for url, options in [
        (node.url, expired | {"verify": site.tls / "ca.pem"}),
        (node.url, {"verify": site.tls / "namesake.pem"}),
        *[(node.url.replace("https", "http"), {})] * 40,
    ]:
        with pytest.raises(requests.ConnectionError):
            Client(url, "Town", **options).call("FindDevices")
    eventually(lambda: len(refusals()) == 20)
    assert {client for client, _ in refusals()} == {"127.0.0.1"}
    first, second, *others = [cause for _, cause in refusals()]
    assert (first, "alert" in second) == ("certificate has expired", True)
    assert set(others) == {"plain HTTP on the HTTPS port"}
