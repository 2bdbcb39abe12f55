"""Files that are larger than any other call may be: how they come in, are kept, and are carried along."""

import base64
import gzip
import random
import socket
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPResponse

import pytest
from sqlalchemy import func, select

from osgp_ws.firmware.catalogue import content
from osgp_ws.firmware.tables import firmware_chunk
from osgp_ws.housekeeping import retention
from tests.support import soap, upkeep
from tests.support.accounts import newest_activity
from tests.support.soap import fault_of
from tests.support.upkeep import INCLUDE, as_mtom, upload

MEBIBYTE = 2**20
# In base64 it is over libxml2's limit for one text, and it ends in padding.
IMAGE = random.Random(2).randbytes(12 * MEBIBYTE + 1)
TEXT, LINES = base64.b64encode(IMAGE), base64.encodebytes(IMAGE)
FORMS = {
    "one line": lambda name: (upload(name, TEXT), {}),
    "MIME lines": lambda name: (upload(name, b"\n " + LINES.replace(b"\n", b"\r\n")), {}),
    "Java's lines": lambda name: (upload(name, LINES.replace(b"\n", b"&#13;\n")), {}),
    "CDATA": lambda name: (b'\n<?xml version="1.0"?>' + upload(name, b"<![CDATA[" + TEXT + b"]]>"), {}),
    "chunked": lambda name: (iter([upload(name, TEXT)]), {}),
    "gzip": lambda name: (gzip.compress(upload(name, TEXT), 1), {"Content-Encoding": "gzip"}),
    "MTOM": lambda name: as_mtom(upload(name, INCLUDE), IMAGE),
    "MTOM, but inline": lambda name: as_mtom(upload(name, TEXT)),
}


@pytest.fixture
def depot(new_site):
    def make(database="sqlite", **settings):
        upkeep.add_model(site := upkeep.serving(new_site, database, **settings))
        return site

    return make


def post(site, body, headers=None):
    return soap.as_values(site.client.to("firmware").post(body, headers))


def served(site, name):
    return upkeep.fetch(site, f"/firmware/{upkeep.FOLDER}/{name}")[1]


def chunks(site):
    return site.query(lambda connection: connection.scalar(select(func.count(firmware_chunk.c.id))))


@pytest.mark.slow
def test_a_file_of_the_largest_size_arrives_whole_in_every_form(depot, database):
    site = depot(database, max_firmware_bytes=len(IMAGE))
    for number, (form, make) in enumerate(FORMS.items()):
        assert post(site, *make(f"\u20ac{number}")) == {"Result": "OK"}, form
        assert served(site, f"%E2%82%AC{number}") == IMAGE, form
    wide = upload("wide", base64.b64encode(IMAGE[:MEBIBYTE])).decode().encode("utf-16")
    assert (post(site, wide), served(site, "wide") == IMAGE[:MEBIBYTE]) == ({"Result": "OK"}, True)


@pytest.mark.parametrize("form", ["Java's lines", "gzip", "MTOM", "MTOM, but inline"])
def test_memory_stays_within_three_times_the_file(depot, form):
    site, body = depot(workers=1), FORMS[form]("large \u20ac")
    upkeep.add_file(site, "first")
    assert len(IMAGE) / 2 < upkeep.peak_growth(site, lambda: post(site, *body)) < 3 * len(IMAGE)


def answer_to_the_start(site, body, headers=None, length=None):
    """Without sending the rest."""
    framing = {"Content-Length": length} if length else {"Transfer-Encoding": "chunked"}
    head = "".join(f"{name}: {value}\r\n" for name, value in ((headers or {}) | framing).items())
    with socket.create_connection(("127.0.0.1", site.node.port), 10) as connection:
        connection.sendall(f"POST {site.client.path} HTTP/1.1\r\nHost: x\r\n{head}\r\n".encode())
        connection.sendall(body if length else b"%x\r\n%s\r\n" % (len(body), body))
        (answer := HTTPResponse(connection)).begin()
        return fault_of(soap.body_of, answer.status, answer.read())


def test_what_is_too_large_or_not_an_admins_upload_is_refused_at_its_start(depot):
    site, start = depot(max_firmware_bytes=4 * MEBIBYTE), slice(70_000)
    user, whole = site.add_organisation(), upload("f", TEXT)
    attached, multipart = FORMS["MTOM"]("f")
    for body, headers, length, cause in [
        (b"", {}, 9 * MEBIBYTE, "too large"),
        (attached[start], multipart, 7 * MEBIBYTE, f"the limit is {6 * MEBIBYTE} bytes"),
        (whole[: 8 * MEBIBYTE + 1], {}, None, f"the limit is {8 * MEBIBYTE} bytes"),
        (
            gzip.compress(upload("f", b"A" * 9 * MEBIBYTE)),
            {"Content-Encoding": "gzip"},
            None,
            f"is {8 * MEBIBYTE} bytes",
        ),
        (
            whole[start].replace(b"AddFirmware", b"ChangeFirmware"),
            {},
            3 * MEBIBYTE,
            "the limit is 2097152 bytes",
        ),
        (upload("f", TEXT, user)[start], {}, 3 * MEBIBYTE, "UNAUTHORIZED"),
        (upload("f", TEXT, "stranger")[start], {}, 3 * MEBIBYTE, "UNKNOWN_ORGANISATION"),
    ]:
        assert cause in answer_to_the_start(site, body, headers, length).string
    just_over = as_mtom(upload("f", INCLUDE), IMAGE[: 4 * MEBIBYTE + 1])
    assert "OSGP_WS_MAX_FIRMWARE_BYTES" in fault_of(post, site, *just_over).detail["InnerMessage"]
    assert chunks(site) == 0


def test_the_name_of_an_admin_is_not_enough_without_its_certificate(new_site):
    (site := new_site(insecure=None, trusted_proxies="127.0.0.1")).serve()
    assert "certificate" in answer_to_the_start(site, upload("f", TEXT)[:70_000], length=len(TEXT)).string


@pytest.mark.slow
def test_a_broken_upload_names_its_cause_and_stores_nothing(depot):
    site, text = depot(), TEXT[: 3 * MEBIBYTE]
    for body, cause in [
        (upload("f", text + b"!AAA"), "not valid base64"),
        (upload("f", text + b"A"), "not valid base64"),
        (upload("f", b"AA==" + text), "not valid base64"),
        (upload("f", text + b"<a/>"), "holds an element"),
        (upload("f", text)[:-5], "not well-formed"),
        (upload("f" * 3 * MEBIBYTE, b"AAAA"), "without File, the limit is 2097152 bytes"),
        (upload("f", text).replace(b"<m:Id>0", b"<m:Id>x"), "Validation error"),
        (upload("../f", text), "VALIDATION_ERROR"),
        (upload("f", text).replace(b"LC 3", b"LC 4"), "UNKNOWN_DEVICEMODEL"),
    ]:
        assert cause in fault_of(post, site, body).string
    assert chunks(site) == 0


@pytest.mark.slow
def test_an_upload_may_outlast_the_deadline_while_it_moves(depot):
    def slowly(body):
        for start in range(0, len(body), MEBIBYTE):
            time.sleep(0.15 if start > 2 * MEBIBYTE else 0)
            yield body[start : start + MEBIBYTE]

    assert post(depot(http_timeout=1), slowly(upload("f", TEXT))) == {"Result": "OK"}


@pytest.mark.slow
def test_of_uploads_at_once_under_one_name_only_one_content_wins(depot, database):
    site, images = depot(database), [IMAGE[n % 2 : 3 * MEBIBYTE] for n in range(4)]

    def send(image):
        client = site.client_for(site.client.organisation).to("firmware")
        return client.post(*as_mtom(upload("f", INCLUDE), image)).findtext("{*}Result")

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(send, images))
    assert results == ["OK" if image == served(site, "f") else "NOT OK" for image in images]
    assert (results.count("OK"), len(site.cli("firmware", "list", "--json"))) == (2, 1)


@pytest.mark.slow
def test_only_old_chunks_without_a_record_are_cleaned_up(depot, database):
    site = depot(database)
    for name, image in [("kept", b"same"), ("twin", b"same"), ("removed", b"other")]:
        upkeep.add_file(site, name, image)
    for name in ("twin", "removed"):
        site.cli("firmware", "remove", f"{upkeep.FOLDER}/{name}")
    for name in ("abandoned", "taken up again"):
        content.write(site.database, name, b"half")
    site.write(lambda transaction: transaction.execute(firmware_chunk.update().values(stored_at=0)))
    content.write(site.database, "taken up again", b"half")
    site.write(retention.purge, site.settings)
    assert (chunks(site), site.query(content.read, "taken up again", 0), served(site, "kept")) == (
        2,
        b"half",
        b"same",
    )


@pytest.mark.slow
def test_backup_restore_and_copy_carry_the_files_a_piece_at_a_time(depot, new_site, database, tmp_path):
    post(site := depot(database), *FORMS["MTOM"]("f"))
    site.node.stop()
    restored, moved = (
        new_site(kind, owner=None, firmware_bind=str(site.settings.firmware_bind))
        for kind in (database, "postgresql")
    )
    site.cli("db", "backup", tmp_path / "backup")
    restored.cli("db", "restore", tmp_path / "backup")
    tracemalloc.start()
    site.cli("db", "copy", moved.settings.database_url)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < len(IMAGE) * 0.75
    for one in (restored, moved):
        one.serve()
        assert served(one, "f") == IMAGE
        one.node.kill()


def test_the_commands_keep_the_same_catalogue_and_record(new_site, database, tmp_path):
    site = upkeep.serving(new_site, database, max_firmware_bytes=5)
    (file := tmp_path / "a b.bin").write_bytes(b"abc")
    site.cli("model", "add", "ACME/LC 3", "--manufacturer-name", "Acme")
    assert site.cli("model", "list", "--json") == [
        {"manufacturer": "ACME", "code": "LC 3", "description": None, "manufacturer_name": "Acme"}
    ]
    adding = ("firmware", "add", file, "--model", "acme/lc 3")
    site.cli(*adding, "--version", "R2", "--version", "security=S2")
    (listed,) = site.cli("firmware", "list", "--json")
    # FIPS 180-2, B.1.
    assert listed["sha256"] == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    assert (listed["paths"], served(site, "a_b.bin")) == (["ACME/LC_3/a_b.bin"], b"abc")
    assert "FUNCTIONAL=R2 SECURITY=S2" in site.cli("firmware", "list", "--model", "ACME/LC_3")
    found = site.client.to("firmware").call("FindFirmware", FirmwareId=listed["id"])["Firmware"]
    assert found["FirmwareModuleData"] == {"ModuleVersionFunc": "R2", "ModuleVersionSec": "S2"}
    for image, arguments, cause in [
        (b"other", adding, "exists already as another file"),
        (b"longer", adding, "too large"),
        (b"", adding, "is empty"),
        (b"abc", (*adding, "--name", "../f"), "must be a name"),
        (b"abc", (*adding, "--version", "RADIO=1"), "one version each"),
        (b"abc", (*adding, "--model", "LC3"), "is not MANUFACTURER/MODEL"),
        (b"abc", ("firmware", "remove", "nothing"), "there is no firmware"),
        (b"abc", ("model", "add", "LONGER/x"), "at most 4 characters"),
        (b"abc", ("model", "add", "NEW/a/b"), "must be a name"),
        (b"abc", ("model", "add", "ACME/x", "--manufacturer-name", "Other"), "exists already, as 'Acme'"),
        (b"abc", ("model", "remove", "ACME/x"), "could not be found"),
        (b"abc", ("model", "remove", "ACME/LC 3"), "still has firmware"),
    ]:
        file.write_bytes(image)
        assert cause in site.try_cli(*arguments).error
    site.cli("firmware", "remove", listed["id"])
    site.cli("model", "remove", "ACME/LC 3")
    assert [one.action for one in newest_activity(site, 9)][::-1] == [
        *("added manufacturer", "added model", "added firmware", "removed firmware", "removed model")
    ]
