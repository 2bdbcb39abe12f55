"""Packages as RFC 2387, XOP and SOAP with attachments define them, in the forms that stacks write."""

import base64
import quopri
import tracemalloc
from dataclasses import dataclass, field
from unittest import mock

import pytest
from lxml import etree

from osgp_ws.soap.wire import attachments, codec, contract
from tests.support import soap
from tests.support.site import OWNER
from tests.support.soap import fault_of

XOP = 'Content-Type: application/xop+xml; charset=utf-8; type="text/xml"'
MTOM = (
    'multipart/related; type="application/xop+xml"; boundary="uuid:1"; start="<root>"; start-info="text/xml"'
)
PLAIN = "multipart/related; type=text/xml; boundary=uuid:1"
INCLUDE = '<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:file%40example"/>'
FILE = "Content-ID: <file@example>"


def part(content, *headers):
    return "\r\n".join(["--uuid:1", *headers, "", ""]).encode() + content + b"\r\n"


def package(*parts):
    return b"".join([*parts, b"--uuid:1--"])


def root(xml):
    return part(xml, XOP, "Content-ID: <root>")


def alias_request(device, alias):
    values = {"DeviceIdentification": device, "DeviceAlias": "@"}
    return soap.envelope("SetDeviceAliasRequest", values, OWNER).replace("@", alias)


FORMS = {
    "JAX-WS": (
        MTOM,
        lambda xml: package(part(xml, "Content-Id: <root>", XOP, "Content-Transfer-Encoding: binary")),
    ),
    "WCF": (MTOM.replace("; ", ";"), lambda xml: b"\r\n" + package(root(xml)) + b"\r\n"),
    "folded headers": (
        MTOM,
        lambda xml: package(part(xml, XOP.replace("; ", ";\r\n\t"), "Content-ID:\r\n <root>")),
    ),
    "root last": (MTOM, lambda xml: package(part(b"\0--uuid:1\r\n", FILE), root(xml))),
    "no start, no headers": (PLAIN, lambda xml: package(part(xml), part(b"unused", FILE))),
    "bare start": ("Multipart/Related; BOUNDARY=uuid:1; Start=root", lambda xml: package(root(xml))),
    "preamble, padding, epilogue": (
        MTOM,
        lambda xml: b"This is MIME.\r\n" + package(root(xml).replace(b":1", b":1 \t", 1)) + b"\r\nThe end.",
    ),
    "base64": (
        PLAIN,
        lambda xml: package(part(base64.encodebytes(xml), "Content-Transfer-Encoding: BASE64")),
    ),
    "quoted-printable": (
        PLAIN,
        lambda xml: package(part(quopri.encodestring(xml), "Content-Transfer-Encoding: quoted-printable")),
    ),
    "the part's charset": (
        f"{PLAIN}; charset=utf-8",
        lambda xml: package(
            part(xml.decode().encode("latin-1"), "Content-Type: text/xml; charset=ISO-8859-1")
        ),
    ),
    "XOP alone": ('application/xop+xml; type="text/xml"', lambda xml: xml),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_packaged_envelope_does_what_the_plain_one_does(sqlite_site, form):
    (content_type, pack), device = FORMS[form], sqlite_site.add_record()
    sqlite_site.client.post(pack(alias_request(device, "Café").encode()), {"Content-Type": content_type})
    assert sqlite_site.device(device).alias == "Café"


def test_an_include_stands_for_the_base64_of_its_part(sqlite_site):
    xml = alias_request(device := sqlite_site.add_record(), INCLUDE).encode()
    sqlite_site.client.post(package(root(xml), part(b"foobar", FILE)), {"Content-Type": MTOM})
    assert sqlite_site.device(device).alias == "Zm9vYmFy"


@dataclass
class Upload:
    file: bytes = field(metadata={"name": "File", "namespace": "urn:test"})


@pytest.mark.parametrize(
    "xml",
    [
        f"<File>\n  {INCLUDE}\n</File>",
        '<File href="cid:file@example"/>',
        '<File href="firmware.bin"/>',
        "<File>cid:file@example</File>",
    ],
)
def test_a_binary_field_gets_its_attachment_in_one_copy(xml):
    content = bytes(range(256)) * 2**16
    envelope = f'<Upload xmlns="urn:test">{xml}</Upload>'.encode()
    body = package(root(envelope), part(content, FILE, "Content-Location:\r\n firmware.bin"))
    tracemalloc.start()
    unpacked = attachments.unpack(body, MTOM)
    binary = unpacked.include(element := etree.fromstring(unpacked.envelope), codec.binary_tags(Upload))
    with mock.patch.object(codec, "_problems", return_value=[]):  # No schema has this element.
        upload = codec.read(element, Upload, contract.CURRENT, binary=binary)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert upload.file == content
    assert peak < 1.2 * len(content)


GOOD = alias_request("d", "a").encode()
INCLUDING = alias_request("d", INCLUDE).encode()
BROKEN = {
    "needs a boundary": ("multipart/related", package(root(GOOD))),
    "does not occur": (MTOM, GOOD),
    "does not end with --uuid:1--": (MTOM, root(GOOD)),
    "CR LF": (MTOM, package(root(GOOD)).replace(b"\r", b"")),
    "no root part <root>": (MTOM, package(part(GOOD))),
    "no root part": (PLAIN, package()),
    "not multipart/form-data": ("multipart/form-data; boundary=uuid:1", package(root(GOOD))),
    "not image/png": (PLAIN, package(part(GOOD, "Content-Type: image/png"))),
    "SOAP 1.2": (PLAIN, package(part(GOOD, XOP.replace("text/xml", "application/soap+xml")))),
    "x-uuencode is not supported": (PLAIN, package(part(GOOD, "Content-Transfer-Encoding: x-uuencode"))),
    "not valid base64": (PLAIN, package(part(b"A", "Content-Transfer-Encoding: base64"))),
    "DOCTYPE": (MTOM, package(root(b"<!DOCTYPE a>" + GOOD))),
    "'cid:file%40example', which is not attached": (MTOM, package(root(INCLUDING))),
    "'file:file%40example', which is not attached": (
        MTOM,
        package(root(INCLUDING.replace(b"cid:", b"file:")), part(b"a", FILE)),
    ),
    "must be all that DeviceAlias holds": (MTOM, package(root(alias_request("d", INCLUDE * 2).encode()))),
    "more than once": (
        MTOM,
        package(root(INCLUDING.replace(b">d<", f">{INCLUDE}<".encode())), part(b"a", FILE)),
    ),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_package_gets_a_fault_that_names_the_cause(sqlite_site, cause):
    content_type, body = BROKEN[cause]
    fault = fault_of(sqlite_site.client.post, body, {"Content-Type": content_type})
    assert (fault.code, cause in fault.string) == ("Client", True), fault.string
