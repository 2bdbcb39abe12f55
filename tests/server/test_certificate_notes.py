"""Certificates that real servers load and see, and the messages that follow."""

import asyncio
import json
import signal
import subprocess
from contextlib import closing
from urllib.parse import quote

import pytest
import requests
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event, text
from standardwebhooks import Webhook

from osgp_ws.alarms.certificates.model import PLATFORM
from osgp_ws.alarms.model import CertificateRole
from osgp_ws.authority import issuing
from osgp_ws.server.certificate_notes import CertificateNotes
from osgp_ws.server.tls import LoadedCertificates
from osgp_ws.store.database.group_commit import Store
from tests.support import pki
from tests.support.certificates import described, see, states, watched
from tests.support.messages import mail_server, news, subscribe, waiting, webhook_server
from tests.support.site import OWNER, eventually
from tests.support.soap import Client, fault_of


def serial(file):
    return f"{x509.load_pem_x509_certificate(file.read_bytes()).serial_number:x}"


def own_tls(tls):
    return {
        "tls_certificate": tls / "server.pem",
        "tls_key": tls / "server.key",
        "tls_client_ca": tls / "ca.pem",
    }


def call(node, tls, name, organisation="Town"):
    files = (tls / f"{name}.pem", tls / f"{name}.key")
    return Client(node.url, organisation, cert=files, verify=tls / "ca.pem").call("FindDevices")


def through_proxy(node, pem, organisation="Town", **headers):
    return Client(node.url, organisation).call(
        "FindDevices", http={"X-SSL-Client-Cert": quote(pem)} | headers
    )


def in_use(site):
    return {(one["role"], one["subject"]) for one in watched(site) if one["state"] == "in_use"}


def expiries(node, tls):
    families = text_string_to_metric_families(requests.get(f"{node.url}/metrics", verify=tls / "ca.pem").text)
    (family,) = (one for one in families if one.name == "osgp_ws_certificate_expiry_timestamp_seconds")
    return {one.labels["serial"]: one.value for one in family.samples}


@pytest.mark.slow
def test_the_servers_certificate_is_the_old_one_until_every_node_has_reloaded(new_site, database):
    site = new_site(database, insecure=None)
    tls = site.settings.data_dir / "tls"
    site.cli("cert", "ca")
    site.cli("cert", "server", "--days", 10)
    old, ca = serial(tls / "server.pem"), serial(tls / "ca.pem")
    expires = x509.load_pem_x509_certificate((tls / "server.pem").read_bytes()).not_valid_after_utc
    first, second = site.serve(**own_tls(tls)), site.serve(**own_tls(tls))
    eventually(lambda: "certificate expires soon" in first.log + second.log)
    site.cli("cert", "server", "--replace")
    new = serial(tls / "server.pem")
    seen_at = watched(site)[0]["last_seen_at"]
    eventually(lambda: watched(site)[0]["last_seen_at"] > seen_at)
    assert states(site) == {old: "in_use", ca: "in_use"}

    leaving = first.workers
    first.process.send_signal(signal.SIGHUP)
    eventually(lambda: new in states(site) and not set(leaving) & set(first.workers))
    assert expiries(first, tls).keys() == {old, new, ca}
    assert expiries(first, tls)[old] == expires.timestamp()
    second.stop()
    assert states(site) == {old: "unused", new: "in_use", ca: "in_use"}
    assert expiries(first, tls).keys() == {new, ca}
    assert (first.log + second.log).count("certificate expires soon") == 1


@pytest.mark.slow
@pytest.mark.parametrize("way", ["own TLS", "proxy", "proxy without our CA", "proxy with a chain header"])
def test_a_foreign_chain_is_watched(new_site, tmp_path, way):
    tls = pki.root_and_server(tmp_path)
    pki.issue(tls, "server", "region", "subjectAltName=IP:127.0.0.1", "server")
    site = new_site(insecure=None, owner="Town")
    pem = (tls / "chained.pem").read_text()
    expected = {("client", "CN=Town"), ("client_chain", "CN=District"), ("client_chain", "CN=Region")}
    if way == "own TLS":
        call(site.serve(**own_tls(tls)), tls, "chained")
        expected |= {("server", "CN=server"), ("server_chain", "CN=Region"), ("ca", "CN=Root")}
    elif way == "proxy":
        (tls / "both.pem").write_text((tls / "ca.pem").read_text() + (tls / "region.pem").read_text())
        through_proxy(site.serve(trusted_proxies="127.0.0.1", tls_client_ca=tls / "both.pem"), pem)
        expected ^= {("ca", "CN=Root"), ("ca", "CN=Region"), ("client_chain", "CN=Region")}
    elif way == "proxy without our CA":
        through_proxy(site.serve(trusted_proxies="127.0.0.1"), pem)
    else:
        node = site.serve(trusted_proxies="127.0.0.1", proxy_chain_header="X-Chain")
        issuers = (tls / "district.pem").read_text()
        for chain in (quote(issuers), "not a chain"):
            through_proxy(node, pem.removesuffix(issuers), **{"X-Chain": chain})
    eventually(lambda: in_use(site) == expected)


@pytest.mark.slow
def test_a_client_is_told_once_and_its_warning_follows_its_calls(new_site, database):
    with webhook_server() as hook, mail_server() as relay:
        site = new_site(database, insecure=None, **relay.settings)
        tls = site.settings.data_dir / "tls"
        site.add_organisation("Town")
        site.cli("cert", "ca")
        site.cli("cert", "server")
        for name, days in (("old", 20), ("new", 800)):
            issuing.for_organisation(issuing.Credential.load(tls, "ca"), "Town", days).save(tls, name)
        old = serial(tls / "old.pem")
        secret = subscribe(site, "--webhook", hook.url, organisation="Town")
        subscribe(site, "--email", "duty@example.org")
        web = site.serve(role="web", **own_tls(tls))
        dispatcher = site.serve(role="dispatcher")
        fault_of(call, web, tls, "new", OWNER)
        call(web, tls, "old")

        (told,) = news(hook, 1)
        Webhook(secret).verify(*hook.calls[0])
        released = {
            "type": "alarms",
            "organisation": "Town",
            "opened": [],
            "closed": [],
            "closed_by_hand": {},
        }
        assert released.items() <= told.items()
        assert told["counts"] == {"opened": {}, "closed": {}}
        assert [(one["serial"], one["expired"]) for one in told["certificates"]] == [(old, False)]
        assert "Expires soon: client certificate of `Town`" in told["text"]
        (letter,) = eventually(lambda: relay.accepted)
        assert letter["Subject"] == f"[{OWNER}] Expires soon: client certificate of Town"
        assert old in letter.get_content()
        assert [one["serial"] for one in watched(site) if one["organisation"]] == [old]

        eventually(lambda: not waiting(site))
        dispatcher.stop()
        dispatcher.start()
        call(web, tls, "new")
        eventually(lambda: states(site)[old] == "replaced")
        assert old not in expiries(web, tls)
        call(web, tls, "old")
        eventually(lambda: old in expiries(web, tls))
        site.cli("cert", "revoke", old)
        assert old not in expiries(web, tls)
        assert (len(hook.calls), len(relay.accepted), dispatcher.log.count("certificate expires")) == (
            1,
            1,
            1,
        )


@pytest.mark.slow
def test_a_client_that_calls_with_an_expired_certificate_is_refused_and_told_of(new_site):
    site = new_site(insecure=None, owner="Town")
    node = site.serve(trusted_proxies="127.0.0.1")
    expired = issuing.for_organisation(issuing.new_authority(1), "Town", -1).certificate
    fault_of(through_proxy, node, expired.public_bytes(Encoding.PEM))
    eventually(lambda: "certificate has expired" in node.log)


@pytest.mark.slow
def test_calls_succeed_though_nothing_can_be_noted(new_site, tmp_path):
    site = new_site(insecure=None, owner="Town")
    site.write(lambda transaction: transaction.execute(text("DROP TABLE certificate_use")))
    node = site.serve(**own_tls(tls := pki.root_and_server(tmp_path)))
    eventually(lambda: "no such table: certificate_use" in node.log)
    assert "Page" in call(node, tls, "chained")


async def test_a_thousand_calls_take_as_many_statements_as_one(new_site):
    site = new_site(owner="Town")
    counts = []
    for calls in (1, 1000):
        der = issuing.for_organisation(issuing.new_authority(1), "Town", 1).certificate.public_bytes(
            Encoding.DER
        )
        statements = []
        with closing(Store(site.settings)) as store:
            for engine in (store.database.writes, store.database.reads):
                event.listen(
                    engine, "before_cursor_execute", lambda *given, to=statements: to.append(given[2])
                )
            notes = CertificateNotes(store, LoadedCertificates([], []))
            await asyncio.sleep(0)
            for _ in range(calls):
                notes.see("Town", (der,))
                notes.see("Town", (b"damaged",))
                await asyncio.sleep(0)
            await notes.close()
        counts.append(len(statements))
    assert counts[0] == counts[1]
    assert len(watched(site)) == 2


@pytest.mark.slow
def test_a_long_reminder_is_shortened_for_a_webhook_and_a_subject_stays_text(new_site):
    with webhook_server() as hook:
        hook.largest = 6000
        site = new_site()
        subscribe(site, "--webhook", hook.url)
        for number in range(40):
            see(site, [described(f"{number:x}", 5, PLATFORM, CertificateRole.CA, "CN=<!channel> `@all`")], 1)
        site.serve()
        (told,) = news(hook, 1)
    assert told["certificate_count"] == 40 > len(told["certificates"]) > 0
    assert "`CN=&lt;!channel&gt; '@\N{WORD JOINER}all'`" in told["text"]
    assert "soon will: 40" in told["text"]


@pytest.mark.slow
def test_a_subject_stays_text_in_labels_the_log_and_mail(new_site, tmp_path):
    subject = '/O=a"} 1\nBcc: b@example.org\x1b/CN=Town'
    making = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-keyout", tmp_path / "key"]
    pem = subprocess.check_output([*making, "-days", "3", "-subj", subject], stderr=subprocess.DEVNULL)
    with mail_server() as relay:
        site = new_site(insecure=None, owner="Town", **relay.settings)
        subscribe(site, "--email", "duty@example.org", organisation="Town")
        node = site.serve(trusted_proxies="127.0.0.1")
        through_proxy(node, pem)
        (letter,) = eventually(lambda: relay.accepted)
    shown = 'CN=Town,O=a\\"} 1 Bcc: b@example.org '
    assert (letter["Bcc"], shown in letter.get_content()) == (None, True)
    families = text_string_to_metric_families(requests.get(f"{node.url}/metrics").text)
    assert shown in [sample.labels.get("subject") for one in families for sample in one.samples]
    assert shown in [json.loads(line).get("subject") for line in node.log.splitlines()]


@pytest.mark.slow
def test_the_certificate_that_a_proxy_serves_is_watched_where_it_is_named(new_site):
    site = new_site(insecure=None, trusted_proxies="127.0.0.1")
    site.cli("cert", "ca")
    site.cli("cert", "server", "--days", 10)
    file = site.settings.data_dir / "tls" / "server.pem"
    node = site.serve(proxy_server_certificate=file)
    eventually(lambda: "certificate expires soon" in node.log)
    assert [(one["role"], one["serial"]) for one in watched(site)] == [("server", serial(file))]
    assert requests.get(f"{node.url}/healthz").ok
    without_the_file = site.serve(proxy_server_certificate=site.folder / "gone")
    assert requests.get(f"{without_the_file.url}/healthz").ok
    assert "expiry is not watched" in without_the_file.log
