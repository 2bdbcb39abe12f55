"""Every parser and evaluator of our own, as a function of bytes, with inputs that it takes.

Each may refuse with a Problem. Anything else that it raises is a find, and so is a result that breaks a rule here.
"""

import asyncio
import gzip
import re
from contextlib import suppress
from datetime import UTC, date, datetime
from ipaddress import ip_network
from types import SimpleNamespace
from urllib.parse import quote
from zoneinfo import ZoneInfo

from cryptography.hazmat.primitives.serialization import Encoding
from google.protobuf.message import DecodeError
from lxml import etree

from osgp_ws import operations, protocols
from osgp_ws.authority import issuing
from osgp_ws.console.shared import uploads
from osgp_ws.firmware import ranges
from osgp_ws.iec61850 import clock_rules, listener, slots
from osgp_ws.imports import device_lists, importing
from osgp_ws.imports.gxf import hand_back
from osgp_ws.imports.spreadsheets import dates, sources, workbooks
from osgp_ws.model import stored
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys
from osgp_ws.model.lighting import schedules
from osgp_ws.model.messages.configuration import GetConfigurationResponse, SetConfigurationRequest
from osgp_ws.model.protocols.device_values import ConfigurationReading
from osgp_ws.oslp import device_values, envelope, events, readings, translation
from osgp_ws.oslp.subjects.schedules import pages
from osgp_ws.rollout import model, window
from osgp_ws.runtime import bodies
from osgp_ws.schedules import chart, schedule_words, warnings
from osgp_ws.schedules.moments import Timing
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import Year, entries_of
from osgp_ws.settings import Settings
from osgp_ws.simulator import oslp_limits
from osgp_ws.soap import services
from osgp_ws.soap.accounts import certificates
from osgp_ws.soap.queue import request_files
from osgp_ws.soap.wire import attachments, codec, contract, documents, faults, inline_files
from osgp_ws.soap.wire.protocol import GxfSoap
from osgp_ws.soap.wire.spyne_compat import Application, Fault
from tests.support import soap

SEEDS = {}
ZONE, KEY = ZoneInfo("Europe/Amsterdam"), keys.generate()
_SOAP = Application(services.EVERY, "fuzz", in_protocol=GxfSoap()).in_protocol
_TRANSLATIONS = protocols.translations(Settings())
_EXAMPLES = soap.REPOSITORY / "examples"
_MULTIPART = 'multipart/related; boundary=b; type="application/xop+xml"'
_PEM = issuing.for_organisation(issuing.new_authority(1), "Town", 1).certificate.public_bytes(Encoding.PEM)


def takes(*seeds):
    def declare(target):
        SEEDS[target] = seeds
        return target

    return declare


def feed(target, data):
    with suppress(Problem):
        target(data)


def _examples(pattern):
    return [file.read_bytes() for file in sorted(_EXAMPLES.glob(pattern))]


def _text(data):
    return data.decode(errors="replace")


def _call(package):
    is_lighting = b"publiclighting" in package.envelope
    call = SimpleNamespace(
        application=operations.services.LIGHTING if is_lighting else operations.services.CORE,
        in_string=package,
        family=contract.CURRENT,
        exchange=SimpleNamespace(client="127.0.0.1"),
    )
    try:
        _SOAP.create_in_document(call, package.charset)
        _SOAP.decompose_incoming_envelope(call)
        _SOAP.generate_method_contexts(call)
        _SOAP.deserialize(call, None)
    except (Problem, Fault) as error:
        fault = faults.for_error(error, call.family)
        etree.fromstring(f'<a xmlns:SOAP-ENV="a">{faults.write(fault)}</a>')
        raise Problem(fault.faultstring) from None
    if type(message := call.in_object) in operations.BY_REQUEST:
        assert stored.load(type(message), stored.dump(message)) == message
        operations.of(message).check_values(message)
    if isinstance(message, SetConfigurationRequest):
        for each in _TRANSLATIONS.values():
            if not list(each.violations(message)):
                each.terms(message.configuration)


@takes(*_examples("*.xml"))
def soap_call(data):
    documents.outline(data)
    _call(attachments.unpack(data, "text/xml"))


_INCLUDING = soap.envelope("GetConfigurationRequest", {"DeviceIdentification": "@"}, "Town").replace(
    "@", '<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:n%40me"/>'
)


@takes(
    b"--b\r\nContent-Type: application/xop+xml;\r\n charset=utf-8\r\n\r\n%s\r\n--b\r\nContent-ID: <n@me>\r\n"
    b"Content-Transfer-Encoding: base64\r\n\r\nbGFtcA==\r\n--b--\r\n" % _INCLUDING.encode()
)
def multipart_call(data):
    attachments.first_part(data, _MULTIPART)
    _call(attachments.unpack(data, _MULTIPART))


@takes(b'<a xmlns="n"><File>QUJD\r\n<![CDATA[REVG]]>&#13;Rw==</File><b/></a>')
def inline_file(data):
    rest, content = asyncio.run(inline_files.take_out(data, "n", "File", 10_000))
    assert len(rest) + len(content) <= len(data)


@takes(gzip.compress(b"<a/>" * 99), gzip.compress(b"<a") + gzip.compress(b"/>"))
def compressed_body(data):
    inflater = bodies.Inflater("gzip")
    assert all(len(piece) <= 65_536 for piece in inflater.feed(data))
    inflater.finish()


@takes(
    quote(_PEM).encode(),
    b'By=x;Cert="%s"' % quote(_PEM).encode(),
    b":%s:" % b"".join(_PEM.splitlines()[1:-1]),
)
def certificate_header(data):
    certificates.Trust(None).identity(data.decode("latin-1"), "", False)


@takes(b"bytes=10-19", b"bytes=-5", b"bytes=995-")
def range_header(data):
    status, part = ranges.select("GET", lambda name: _text(data) if name == "range" else "", '"tag"', 1000)
    assert (0 <= part.start < part.stop <= 1000) == (status != 416)


@takes(b'--b\r\nContent-Disposition: form-data; name="a"; filename="f.csv"\r\n\r\nlamp\r\n--b--\r\n')
def console_form(data):
    uploads.parse("multipart/form-data; boundary=b", data)


_RELAYS = {"addressMap": [{"index": b"\1", "address": b"\2", "relayType": "TARIFF"}]}
_LINK = {"masterRelayIndex": b"\1", "masterRelayOn": True, "indicesOfControlledRelaysOn": b"\2"}
_EVENT = {"event": 2000, "index": b"\1", "description": "on", "timestamp": "20260101120000"}


@takes(
    translation.TLS.encode(
        "getConfigurationResponse",
        status="OK",
        relayConfiguration=_RELAYS,
        relayLinking=[_LINK],
        summerTimeDetails="0360100",
        commonNameString="x",
        switchingDelay=[1],
    ),
    translation.TLS.encode("eventNotificationRequest", notifications=[_EVENT]),
)
def oslp_payload(data):
    for dialect in translation.DIALECTS.values():
        dialect.describe(data)
        readings.contradicts(dialect, data)
        with suppress(DecodeError):
            message = dialect.decode(data)
            for event in events.events_in(
                envelope.Envelope(0, bytes(12), data), message.eventNotificationRequest, 0
            ):
                assert b"\0" not in event.description.encode()
            reported = message.getConfigurationResponse
            found = readings.configuration(dialect, reported, [], 2026)
            stored.load(
                ConfigurationReading, stored.dump(ConfigurationReading(found, device_values.of(reported)))
            )
            response = GetConfigurationResponse(result="OK", configuration=found)
            soap.assert_valid(etree.fromstring(codec.write(response, contract.LEGACY)))


@takes(envelope.Envelope(1, bytes(12), b"abc").seal(KEY))
def oslp_frame(data):
    if frame := envelope.parse(data):
        frame.is_signed_by(KEY.public_key())


@takes(b"53,192.0.2.1\r\n")
def iec61850_registration(data):
    listener.read_registration(data, [ip_network("192.0.2.0/24")])


@takes(b"M3.5.0/2:00", b"J60/-1")
def clock_rule(data):
    clock_rules.next_occurrence(_text(data), datetime.now(UTC), ZONE)
    clock_rules.in_words(_text(data))


@takes(keys.public_text(KEY.public_key()).encode())
def public_key(data):
    keys.read_public(data)


def evaluate(request, place, first):
    """All that is made of a schedule. Gives a week of it."""
    entries, kind = entries_of(request), schedules.ScheduleKind.of(request)
    for fields in pages(entries, kind):
        assert oslp_limits.fits(
            translation.TLS.decode(translation.TLS.encode("setScheduleRequest", **fields))
        )
    slots.enabled(request, [])
    for protocol in _TRANSLATIONS:
        list(_TRANSLATIONS[protocol].violations(request))
        device = SimpleNamespace(protocol=protocol, sunrise_offset=0, sunset_offset=5)
        schedule_words.schedule_lines(device, kind, schedules.ConfirmedSchedule(request.schedules, 0, False))
    week = Year(kind, Timing(entries, place, *(one or 0 for one in schedules.offsets(request))), first, 7)
    assert all(0 <= hours <= 7 * 24 + 1 for hours in week.burning_hours().values())
    week.as_json(warnings.for_year(week))
    etree.fromstring(chart.svg(week))
    return week


@takes(*_examples("rollout/*.xml"), *_examples("set-schedule.xml"))
def request_file(data):
    if isinstance(request := request_files.read(data), schedules.SetSchedule):
        evaluate(request, Place(52.37, 4.9, ZONE), date(2027, 3, 25))


@takes(b"52.37,4.90", b"-89.9 179.9")
def position(data):
    place = Place.parse(_text(data), ZONE)
    assert (night := place.darkness(date(2027, 3, 20))) is None or night[0] < night[1]


@takes(b"09:00-15:00", b"daylight")
def daily_window(data):
    window.is_open(window.parse(_text(data), [Place(69.65, 18.96, ZONE)]), 0, ZONE)


@takes(b"1,10%,100%;5%")
def waves(data):
    planned = model.plan_waves(1234, *_text(data).partition(";")[::2], None)
    assert sum(wave.size for wave in planned) == 1234


def _sources(data):
    # Those are read by a library, in a process with limits of its own.
    return sources.of_bytes("file", data) if data[:4] not in workbooks.MARKS else []


@takes(*_examples("rollout/*.txt"), "Device;Alias\r\nlamp-1;Café Noord\r\n".encode("cp1252"))
def device_list(data):
    assert all(0 < len(name) <= 40 for name in device_lists.read(_sources(data)))


@takes(
    *_examples("*.csv"), b"device_identification;technical_installation_date;relays\nlamp;13/1/2024 9:00;[]\n"
)
def import_table(data):
    job = importing.Import(_sources(data))
    for row in job._sheet.rows(()):
        job._check_row(row)


@takes(b"31 Jan 2024", b"1.2.2024 9:30")
def spreadsheet_date(data):
    with suppress(dates.UnclearDate):
        dates.in_iso_form(_text(data), None)


@takes(b"lamp'); --\\")
def sql_text(data):
    assert re.fullmatch(r"E'(?:[\w.:+/=-]|\\U[0-9A-F]{8})*'", hand_back._literal(_text(data)), re.ASCII)
