"""The firmware port, against RFC 9110."""

import hashlib
import random
import re
import socket
import subprocess
import time
from contextlib import closing
from http.client import HTTPConnection, IncompleteRead
from urllib.parse import parse_qsl, quote

import httpx
import pytest

from osgp_ws.firmware.tables import firmware_chunk
from osgp_ws.model.fleet.firmware import Location
from tests.support import upkeep
from tests.support.manual import blocks
from tests.support.postgres import free_port
from tests.support.site import COMMAND, clean_environment, eventually
from tests.test_docs import commands_in, running

IMAGE = random.Random(1).randbytes(600_000)
TAG = f'"{hashlib.sha256(IMAGE).hexdigest()}"'
PATH = f"/firmware/{upkeep.FOLDER}/a_b.bin"
VERSION = "R2 & \u20ac\r\nX-Injected: 1"


@pytest.fixture
def depot(new_site):
    def make(database="sqlite", image=IMAGE, **settings):
        upkeep.add_model(site := upkeep.serving(new_site, database, **settings))
        upkeep.add_file(site, "a b.bin", image, Func=VERSION)
        return site

    return make


@pytest.mark.parametrize("operation", ["AddFirmware", "AddOrChangeFirmware"])
def test_an_empty_file_gets_a_record_and_is_served_only_once_it_has_content(new_site, database, operation):
    upkeep.add_model(site := upkeep.serving(new_site, database))
    call = site.client.to("firmware").call

    def upload(content):
        firmware = {"Identification": "key"} | upkeep.firmware("a b.bin", content)
        return call(operation, Firmware=firmware, Id=0 if operation == "AddOrChangeFirmware" else None)

    assert upload(b"") == {"Result": "OK"}
    record = call("FindAllFirmwares", **upkeep.MODEL)["Firmwares"]
    assert (record["Filename"], upkeep.fetch(site, PATH)[0].status) == ("a b.bin", 404)
    for content in (b"image", b""):
        assert (upload(content), upkeep.fetch(site, PATH)[1]) == ({"Result": "OK"}, b"image")
    assert call("FindAllFirmwares", **upkeep.MODEL)["Firmwares"] == record


def test_ranges_and_conditions(depot, database):
    site = depot(database)
    for headers, status, part in [
        ({}, 200, IMAGE),
        ({"Range": "bytes=0-0"}, 206, IMAGE[:1]),
        ({"Range": "bytes=262143-524288"}, 206, IMAGE[262_143:524_289]),
        ({"Range": "bytes=599990-"}, 206, IMAGE[599_990:]),
        ({"Range": "BYTES=599990-9999999"}, 206, IMAGE[599_990:]),
        ({"Range": "bytes=-500"}, 206, IMAGE[-500:]),
        ({"Range": "bytes=-9999999"}, 206, IMAGE),
        ({"Range": "bytes=600000-"}, 416, b""),
        ({"Range": "bytes=-0"}, 416, b""),
        *(({"Range": odd}, 200, IMAGE) for odd in ("bytes=5-1", "bytes=-", "bytes=0-1,5-6", "lines=1-2")),
        ({"Range": "bytes=1000-", "If-Range": TAG}, 206, IMAGE[1000:]),
        *(
            ({"Range": "bytes=1000-", "If-Range": stale}, 200, IMAGE)
            for stale in ('"other"', f"W/{TAG}", "Sat, 29 Oct 1994 19:43:31 GMT")
        ),
        ({"If-None-Match": f'"other", W/{TAG}'}, 304, b""),
        ({"If-Match": '"other"'}, 412, b""),
        ({"If-Match": TAG}, 200, IMAGE),
    ]:
        answer, body = upkeep.fetch(site, PATH, headers=headers)
        assert (answer.status, body == part, answer.headers["ETag"]) == (status, True, TAG), headers
        first = IMAGE.find(part)
        stated = {206: f"bytes {first}-{first + len(part) - 1}/600000", 416: "bytes */600000"}
        assert answer.headers["Content-Range"] == stated.get(status)
    answer, _ = upkeep.fetch(site, PATH, "HEAD", {"Range": "bytes=0-0"})
    assert (answer.status, answer.headers["Content-Length"], answer.headers["Accept-Ranges"]) == (
        200,
        "600000",
        "bytes",
    )
    assert parse_qsl(answer.headers["X-Firmware-Versions"]) == [("FUNCTIONAL", VERSION.replace("\r", ""))]


def test_the_port_has_the_catalogue_and_nothing_else(depot, database):
    site = depot(database)
    upkeep.add_file(site, odd := "\u00e9 50%?#.bin", b"odd")
    assert upkeep.fetch(site, "/firmware/acme/lc%203/a%20b.bin?t=1")[1] == IMAGE
    assert upkeep.fetch(site, f"/firmware/{upkeep.FOLDER}/{quote(odd)}")[1] == b"odd"
    data = site.settings.data_dir / "osgp-ws.sqlite3"
    names = (
        "",
        "A_B.bin",
        "a_b.bin/",
        "../LC_3/a_b.bin",
        "..%2FLC_3%2Fa_b.bin",
        "%2e%2e",
        "a_b.bin%00",
        "%ff",
        "%",
        "a%25",
    )
    for path in [
        *(f"/firmware/{upkeep.FOLDER}/{name}" for name in names),
        *(f"/firmware/{way}{data}" for way in ("", "../../..", "%2e%2e/%2e%2e")),
        *(
            "/",
            "/firmware",
            "/firmware/",
            PATH.removeprefix("/firmware"),
            "/healthz",
            "/metrics",
            "/console/",
        ),
        f"{site.client.path}?wsdl",
    ]:
        assert upkeep.fetch(site, path)[0].status == 404, path
    assert [upkeep.fetch(site, PATH, method)[0].status for method in ("PUT", "POST", "DELETE")] == [405] * 3
    assert site.client.session.get(site.node.url + PATH).status_code == 404
    site.cli("firmware", "remove", PATH.removeprefix("/firmware/"))
    assert upkeep.fetch(site, PATH)[0].status == 404
    assert '"exception"' not in site.node.log


def test_only_the_device_networks_are_served(depot):
    site = depot(device_networks="127.0.0.2/32")
    assert upkeep.fetch(site, PATH, headers={"X-Forwarded-For": "127.0.0.2"})[0].status == 403
    assert upkeep.fetch(site, PATH, source="127.0.0.2")[1] == IMAGE


def test_a_client_that_minds_letter_case_finds_its_headers(depot):
    answer, _ = upkeep.fetch(depot(), PATH, headers={"Range": "bytes=0-0"})
    usual = {
        "Content-Length",
        "Content-Type",
        "Content-Range",
        "Accept-Ranges",
        "ETag",
        "X-Firmware-Versions",
    }
    assert usual <= set(answer.headers.keys())


def test_a_port_after_a_forwarded_address_is_ignored(depot):
    site = depot(trusted_proxies="127.0.0.1/32", device_networks="10.1.0.0/16,2001:db8::1/128")
    expected = {
        "10.1.2.3:4711": 200,
        "10.9.9.9, 10.1.2.3:4711": 200,
        "::ffff:10.1.2.3:4711": 200,
        "[::ffff:10.1.2.3]:4711": 200,
        "[2001:db8::1]:4711": 200,
        "[2001:db8::1]": 200,
        "2001:db8::1": 200,
        "2001:db8::1:4711": 403,
        "10.1.2.3:4711, 10.9.9.9:4711": 403,
    }
    found = {one: upkeep.fetch(site, PATH, "HEAD", {"X-Forwarded-For": one})[0].status for one in expected}
    assert found == expected


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["oslp", "iec61850"])
def test_a_device_is_told_a_path_that_leads_to_the_file(depot, protocol):
    site = depot()
    device = upkeep.add_device(site, protocol)
    upkeep.add_file(site, name := "why?2#50%é.bin", b"odd", Func="R02")
    site.client.to("firmware").run(
        "UpdateFirmware",
        device,
        FirmwareIdentification=f"{upkeep.FOLDER}/{name}",
        FirmwareModuleType="FUNCTIONAL",
    )
    assert eventually(lambda: device.flash.fetched) == [hashlib.sha256(b"odd").hexdigest()]


def test_a_path_that_a_client_has_escaped_is_not_escaped_again():
    assert Location("http://host/firmware", "ACME/LC%203/a+b.bin").path == "/firmware/ACME/LC%203/a+b.bin"


def test_a_name_that_looks_escaped_is_refused(new_site):
    (site := new_site()).cli("model", "add", "ACME/LC3")
    (file := site.folder / "r%202.bin").write_bytes(b"image")
    refused = site.try_cli("firmware", "add", file, "--model", "ACME/LC3", "--version", "R02")
    assert "%20 stands for another character" in refused.error
    assert site.cli("firmware", "list", "--json") == []


def through_small_window(site, bytes_a_second):
    """The body, as far as it came."""
    with socket.socket() as modem:
        modem.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        modem.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 536)
        modem.settimeout(20)
        modem.connect(site.settings.firmware_bind)
        modem.sendall(f"GET {PATH} HTTP/1.0\r\n\r\n".encode())
        received, began = b"", time.monotonic()
        while piece := modem.recv(1024):
            received += piece
            time.sleep(max(0, began + len(received) / bytes_a_second - time.monotonic()))
    return received.partition(b"\r\n\r\n")[2]


@pytest.mark.slow
@pytest.mark.parametrize("pace", [1, 1.5])
def test_a_modem_with_a_small_window_gets_the_whole_file_at_the_promised_pace(depot, pace):
    site = depot(image=(image := IMAGE[:450_000]), http_timeout=2)
    assert through_small_window(site, pace * 65_536 / 2) == image


@pytest.mark.slow
def test_a_file_that_cannot_be_read_to_its_end_does_not_look_whole(depot):
    site = depot()
    site.write(lambda transaction: transaction.execute(firmware_chunk.delete().filter_by(position=2)))
    with pytest.raises(IncompleteRead):
        upkeep.fetch(site, PATH)


@pytest.mark.slow
def test_a_slow_device_is_served_but_a_stalled_or_silent_one_is_cut_off(depot):
    site = depot(image=(image := IMAGE * 8), http_timeout=1)

    def begin():
        connection = HTTPConnection(*site.settings.firmware_bind, timeout=20)
        connection.request("GET", PATH)
        return connection

    with (
        closing(begin()) as slow,
        closing(begin()) as stalled,
        socket.create_connection(site.settings.firmware_bind, 20) as silent,
    ):
        answer, body = slow.getresponse(), b""
        while piece := answer.read(65_536):
            body += piece
            time.sleep(0.05)
        assert body == image
        assert silent.recv(12) == b"HTTP/1.1 408"
        with pytest.raises((IncompleteRead, ConnectionResetError)):
            stalled.getresponse().read()


@pytest.mark.slow
def test_stalled_downloads_hold_neither_the_file_nor_a_transaction(depot):
    site = depot(image=IMAGE * 20)
    upkeep.fetch(site, PATH)

    def memory():
        return sum(worker.memory_info().rss for worker in site.node.workers)

    before, connections = (
        memory(),
        [HTTPConnection(*site.settings.firmware_bind, timeout=20) for _ in range(40)],
    )
    for connection in connections:
        connection.request("GET", PATH)
    answers = [connection.getresponse() for connection in connections]
    assert {answer.read(100_000) for answer in answers} == {IMAGE[:100_000]}
    assert memory() - before < 2 * len(IMAGE * 20)
    # An open reader would keep the log from being emptied.
    site.add_organisation()
    eventually(
        lambda: site.query(lambda one: one.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar() == 0),
        15,
    )
    for connection in connections:
        connection.close()


@pytest.mark.slow
def test_the_manuals_commands_fill_the_demos_own_port_whatever_the_environment_says(tmp_path):
    elsewhere = clean_environment(
        firmware_bind=f"127.0.0.2:{free_port()}", firmware_url="http://127.0.0.2/other"
    )
    with running(["demo", "--bind", f"127.0.0.1:{free_port()}"], elsewhere, "request list") as directions:
        url, data = re.search(
            r"(http://127.0.0.1:\d+/firmware)\b.*DATA_DIR=(\S+)", directions, re.DOTALL
        ).groups()
        (tmp_path / "lc3-r02.bin").write_bytes(IMAGE)
        for arguments in commands_in(blocks("docs/firmware.md")[0]):
            subprocess.run(
                [*COMMAND, *arguments], env=clean_environment(data_dir=data), cwd=tmp_path, check=True
            )
        assert httpx.get(f"{url}/ACME/LC3/lc3-r02.bin", trust_env=False).content == IMAGE
