import base64
import json
import os
import re
import signal
import subprocess

import psutil
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from osgp_ws.model.fleet import keys
from tests.support.site import COMMAND, OWNER, clean_environment, eventually, is_alive
from tests.support.soap import Client, fault_of, listed

ADD = ["device", "add", "new", "--owner", OWNER, "--protocol", "oslp"]


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["org", "add", OWNER], 1, "exists already"),
        (["org", "add", "a b"], 1, "no identification"),
        (["org", "add", "a", "--notification-url", "ftp://x"], 1, "notification_url"),
        (["org", "disable", "nobody"], 1, "no organisation"),
        (ADD[:-2], 2, "--protocol"),
        ([*ADD[:4], "nobody", *ADD[5:]], 1, "no organisation 'nobody'"),
        ([*ADD, "--public-key", "missing.pem"], 1, "not a public key"),
        ([*ADD, "--port", "70000"], 1, "port"),
        ([*ADD, "--host", "300.1.1.1"], 1, "host"),
        ([*ADD, "--set", "colour=red"], 1, "no such field"),
        (["device", "show", "new"], 1, "no device 'new'"),
        (["request", "show", "x\ny"], 1, "no request"),
        (["request", "list", "--state", "lost"], 2, "lost"),
        (["key", "import", "missing.der"], 1, "No such file"),
        (["key", "activate", "99"], 1, "no platform key"),
        (["serve", "--bind", "nowhere"], 1, "--bind: 'nowhere' is not HOST:PORT"),
        (["frobnicate"], 2, "frobnicate"),
    ],
)
def test_a_mistake_gives_one_line_and_an_exit_code(sqlite_site, arguments, status, cause):
    outcome = sqlite_site.try_cli(*arguments)
    assert (outcome.status, outcome.out, outcome.error.count("\n")) == (status, "", 1)
    assert cause in outcome.error


def test_a_public_key_is_taken_in_any_usual_form(new_site, tmp_path):
    site, key = new_site(), keys.generate().public_key()
    der, pem = (
        key.public_bytes(form, serialization.PublicFormat.SubjectPublicKeyInfo)
        for form in (serialization.Encoding.DER, serialization.Encoding.PEM)
    )
    text = base64.b64encode(der).decode()
    site.cli(*ADD, "--public-key", text)
    for content in (
        der,
        pem,
        pem.replace(b"\n", b"\r\n"),
        f"{text}\n".encode("utf-8-sig"),
        text.encode("utf-16"),
    ):
        site.cli("device", "update", "new", "--public-key", "")
        (tmp_path / "key").write_bytes(content)
        site.cli("device", "update", "new", "--public-key", tmp_path / "key")
        assert site.cli("device", "show", "new", "--json")["public_key"] == text


def test_an_imported_key_joins_the_ring_and_replaces_none(new_site, tmp_path):
    site, key, file = new_site(), keys.generate(), tmp_path / "key"
    first, plain = site.cli("key", "show"), serialization.NoEncryption()
    for encoding, form in (
        (serialization.Encoding.DER, "PKCS8"),
        (serialization.Encoding.PEM, "TraditionalOpenSSL"),
    ):
        file.write_bytes(key.private_bytes(encoding, getattr(serialization.PrivateFormat, form), plain))
        imported = site.cli("key", "import", file)
    assert site.cli("key", "show") == first
    site.cli("key", "activate", "2")
    assert [(one["public_key"], one["is_active"]) for one in site.cli("key", "list", "--json")] == [
        (first, False),
        (imported, True),
    ]
    file.write_bytes(keys.private_der(ec.generate_private_key(ec.SECP384R1())))
    assert "P-256" in site.try_cli("key", "import", file).error


def test_requests_are_listed_and_shown_with_what_the_device_got(site):
    site.client.result(
        uid := site.client.configure(
            lamp := site.add_lamp(), soap={"UserName": "[red]\u009bx"}, TimeSyncFrequency=42
        )
    )
    (row,) = site.cli("request", "list", "--device", lamp, "--json")
    assert [row[name] for name in ("correlation_uid", "organisation", "device", "operation", "state")] == [
        uid,
        OWNER,
        str(lamp),
        "SetConfiguration",
        "succeeded",
    ]
    assert uid in site.cli("request", "list", "--device", lamp, "--state", "succeeded")
    assert [step["state"] for step in site.cli("request", "show", uid, "--json")["timeline"]] == [
        "queued",
        "running",
        "succeeded",
    ]
    shown = site.cli("request", "show", uid)
    assert all(part in shown for part in ("timeSyncFrequency: 42", "status: OK", "[red]\\x9bx"))
    assert [one["identification"] for one in site.cli("device", "list", lamp, "--json")] == [str(lamp)]


@pytest.mark.slow
def test_the_demo_shows_a_round_trip_and_keeps_away_from_real_data(tmp_path):
    environment = clean_environment(data_dir=tmp_path / "real", database_url="postgresql://127.0.0.1:1/real")
    done = subprocess.run(
        [*COMMAND, "demo", "--once"], env=environment, capture_output=True, text=True, timeout=90
    )
    assert (done.returncode, done.stderr, list(tmp_path.iterdir())) == (0, "", [])
    assert re.search(r"\|\|\|device-01\|\|\|\d{17}", done.stdout)
    assert "setConfigurationRequest {" in done.stdout
    assert re.search(r"(?s)Result: OK\n.*device-02 received:\s+setLightRequest {.*on: true", done.stdout)
    assert done.stdout.endswith("Result: OK\n")


@pytest.mark.slow
def test_the_demo_serves_its_three_devices_until_ctrl_c():
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen(
        [*COMMAND, "demo", "--bind", "127.0.0.1:0"], env=clean_environment(), **options
    ) as demo:
        try:
            client = Client(
                next(found[0] for line in demo.stdout if (found := re.search("http://[0-9.:]+", line))), OWNER
            )
            for device in ("device-01", "device-02", "KAI-0000000053"):
                client.apply(device, TimeSyncFrequency=77)
                assert client.read(device)["TimeSyncFrequency"] == "77"
            children = psutil.Process(demo.pid).children(recursive=True)
        finally:
            os.killpg(demo.pid, signal.SIGINT)
        assert (demo.wait(30), demo.stderr.read()) == (0, "")
    assert not any(map(is_alive, children))


@pytest.mark.slow
def test_simulate_runs_a_mixed_fleet_and_can_be_run_again(new_site, tmp_path):
    site = new_site()
    environment = clean_environment(**site.serve().settings)
    mixed = [
        "--protocol",
        "oslp",
        "--protocol",
        "oslp-2016",
        "--protocol",
        "iec61850",
        "--owner",
        OWNER,
        "--log",
        tmp_path / "log",
    ]
    for _ in range(2):
        command = [*COMMAND, "simulate", "--devices", "8", "--refusing", "1", "--offline", "1", *mixed]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as fleet:
            try:
                assert any("8 devices are ready" in line for line in fleet.stdout)
                for device in ("sim-00001", "sim-00002", "KAI-sim-00003"):
                    assert site.client.apply(device, TimeSyncFrequency=5) == {"Result": "OK"}
                assert fault_of(site.client.apply, "sim-00007").string == "Device reports failure"
                assert fault_of(site.client.apply, "sim-00008").string == "Connection failure"
            finally:
                fleet.terminate()
        assert fleet.returncode == 0
    assert len(listed(site.client.call("FindDevices")["Devices"])) == 8
    assert eventually(
        lambda: (
            "timeSyncFrequency: 5" in json.loads((tmp_path / "log").read_text().splitlines()[0])["received"]
        )
    )

    site.add_record("real-00001")
    taken = subprocess.run(
        [*COMMAND, "simulate", "--prefix", "real-"],
        env=environment,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (taken.returncode, "not simulated" in taken.stderr) == (1, True)


def test_an_organisations_urls_for_schedules_are_checked_exported_and_cleared(new_site, tmp_path):
    site, other, light, tariff = new_site(), new_site(), "http://127.0.0.1/light", "http://127.0.0.1/tariff"
    site.cli("org", "add", "A", "--lighting-notification-url", light, "--tariff-notification-url", tariff)
    assert (
        "tariff_notification_url"
        in site.try_cli("org", "update", "A", "--tariff-notification-url", "x").error
    )
    site.cli("device", "export", tmp_path / "all.csv", "--table", "organisations")
    other.cli("device", "import", tmp_path / "all.csv")
    site.cli("org", "update", "A", "--lighting-notification-url", "")
    found = [one.cli("org", "list", "--json")[0] for one in (site, other)]
    urls = [(one["lighting_notification_url"], one["tariff_notification_url"]) for one in found]
    assert urls == [(None, tariff), (light, tariff)]
