"""A plain SOAP client that shares no code with the product, and holds every answer against xsd/."""

import copy
import tempfile
import threading
import time
from functools import cache
from pathlib import Path
from xml.sax.saxutils import escape

import requests
from lxml import etree

REPOSITORY = Path(__file__).parents[2]
ENVELOPE = "http://schemas.xmlsoap.org/soap/envelope/"
CURRENT = "http://www.opensmartgridplatform.org/schemas/"
LEGACY = "http://www.alliander.com/schemas/osgp/"
CONFIGURATION_PATH = "/osgp-adapter-ws-core/common/configurationManagementService/"
DEVICE_PATH = "/osgp-adapter-ws-core/common/deviceManagementService/"

_LIGHTING, _TARIFFS = "/osgp-adapter-ws-publiclighting/", "/osgp-adapter-ws-tariffswitching/"
# The other services: each one's namespace, and its path.
SERVICES = {
    "ad_hoc": ("adhocmanagement", "/osgp-adapter-ws-core/common/adHocManagementService/"),
    "installation": ("deviceinstallation", "/osgp-adapter-ws-core/common/deviceInstallationService/"),
    "firmware": ("common/firmwaremanagement", "/osgp-adapter-ws-core/common/firmwareManagementService/"),
    "admin": ("admin/devicemanagement", "/osgp-adapter-ws-admin/admin/deviceManagementService/"),
    "lighting": ("publiclighting/adhocmanagement", f"{_LIGHTING}publiclighting/adHocManagementService/"),
    "light_schedules": (
        "publiclighting/schedulemanagement",
        f"{_LIGHTING}publiclighting/scheduleManagementService/",
    ),
    "tariffs": ("tariffswitching/adhocmanagement", f"{_TARIFFS}tariffSwitching/adHocManagementService/"),
    "tariff_schedules": (
        "tariffswitching/schedulemanagement",
        f"{_TARIFFS}tariffSwitching/scheduleManagementService/",
    ),
    "requests": ("urn:osgp-ws:schemas:requestmanagement", "/osgp-ws/requestManagementService/"),
}

_BARE_POLLS = ("SetDeviceLifecycleStatus", "UpdateDeviceCdmaSettings")
_VALIDATING = threading.Lock()


class Fault(Exception):
    def __init__(self, element):
        self.code = element.findtext("faultcode").partition(":")[2]
        self.string = element.findtext("faultstring")
        detail = element.find("detail")
        self.has_detail = detail is not None
        entries = list(detail) if self.has_detail else []
        self.kind = etree.QName(entries[0]).localname if entries else None
        self.problems = [entry.text for entry in entries if self.kind == "ValidationError"]
        self.detail = as_values(entries[0]) if entries and not self.problems else {}
        super().__init__(f"{self.string} {self.detail or self.problems}")

    @property
    def number(self):
        return int(self.detail["Code"]) if "Code" in self.detail else None


def fault_of(call, *arguments, **options):
    try:
        answer = call(*arguments, **options)
    except Fault as fault:
        return fault
    raise AssertionError(f"expected a fault, got {answer}")


def listed(value):
    return [] if value is None else value if isinstance(value, list) else [value]


def as_values(element):
    """Text for a leaf; otherwise a dict, with a list where a name repeats."""
    if not len(element):
        return element.text or ""
    values = {}
    for child in element:
        name, value = etree.QName(child).localname, as_values(child)
        values[name] = [*listed(values[name]), value] if name in values else value
    return values


def as_xml(values, prefix="m"):
    parts = []
    for name, value in values.items():
        tag = name if ":" in name else f"{prefix}:{name}"
        for item in listed(value):
            text = str(item).lower() if isinstance(item, bool) else escape(str(item))
            parts.append(f"<{tag}>{as_xml(item) if isinstance(item, dict) else text}</{tag}>")
    return "".join(parts)


def envelope(element, values, organisation, family=CURRENT, headers=None, service=None):
    service = service or ("configurationmanagement" if "Configuration" in element else "devicemanagement")
    namespace = service if service.startswith("urn:") else f"{family}{service}/2014/10"
    given = {"OrganisationIdentification": organisation, "UserName": "tester", "ApplicationName": "tests"}
    return (
        f'<s:Envelope xmlns:s="{ENVELOPE}" xmlns:c="{family}common/2014/10" xmlns:m="{namespace}">'
        f"<s:Header>{as_xml(given | (headers or {}), 'c')}</s:Header>"
        f"<s:Body><m:{element}>{as_xml(values)}</m:{element}></s:Body></s:Envelope>"
    )


def as_http(element, values, organisation, *headers):
    """A whole request, for tests that hold the socket themselves."""
    body = envelope(element, values, organisation).encode()
    lines = [f"POST {DEVICE_PATH} HTTP/1.1", "Host: x", f"Content-Length: {len(body)}", *headers, "", ""]
    return "\r\n".join(lines).encode() + body


@cache
def _schema(namespace):
    family = LEGACY if namespace.startswith(LEGACY) else CURRENT
    with tempfile.TemporaryDirectory() as folder:
        for file in (REPOSITORY / "xsd").iterdir():
            (Path(folder) / file.name).write_text(file.read_text().replace(CURRENT, family))
        (own,) = (
            one for one in Path(folder).iterdir() if f'targetNamespace="{namespace}"' in one.read_text()
        )
        return etree.XMLSchema(file=own)


def assert_valid(element):
    with _VALIDATING:
        _schema(etree.QName(element).namespace).assertValid(element)


def body_of(status, content):
    """The Body's element, or a raised Fault."""
    (element,) = etree.fromstring(content).find(f"{{{ENVELOPE}}}Body")
    if element.tag != f"{{{ENVELOPE}}}Fault":
        assert status == 200
        assert_valid(element)
        return element
    assert status == 500
    for detail in element.xpath("detail/*[local-name() != 'ValidationError']"):
        assert_valid(detail)
    raise Fault(element)


class Client:
    service, path = None, CONFIGURATION_PATH

    def __init__(self, url, organisation, family=CURRENT, **options):
        self.url, self.organisation, self.family = url, organisation, family
        self.options = {"timeout": 90} | options
        self.session = requests.Session()
        self.session.trust_env = False

    def to(self, service):
        """The same client, for one of SERVICES."""
        other = copy.copy(self)
        other.service, other.path = SERVICES[service]
        return other

    def post(self, data, http=None, path=None):
        headers = {"Content-Type": "text/xml; charset=utf-8"} | (http or {})
        data = data.encode() if isinstance(data, str) else data
        self.response = self.session.post(
            self.url + (path or self.path), data, headers=headers, **self.options
        )
        return body_of(self.response.status_code, self.response.content)

    def call(self, operation, soap=None, http=None, **values):
        text = envelope(f"{operation}Request", values, self.organisation, self.family, soap, self.service)
        return as_values(self.post(text, http)) or {}

    def start(self, operation, device, soap=None, http=None, **values):
        answer = self.call(operation, soap, http, DeviceIdentification=str(device), **values)
        return answer.get("AsyncResponse", answer)["CorrelationUid"]

    def configure(self, device, soap=None, http=None, scheduled_time=None, **configuration):
        return self.start(
            "SetConfiguration", device, soap, http, Configuration=configuration, scheduled_time=scheduled_time
        )

    def poll(self, uid, operation="SetConfiguration", wait=None):
        asked = {"c:CorrelationUid": uid, "c:DeviceId": "ignored"}
        values = asked if operation in _BARE_POLLS else {"AsyncRequest": asked}
        return self.call(f"{operation}Async", http={"Prefer": f"wait={wait}"} if wait else None, **values)

    def result(self, uid, operation="SetConfiguration"):
        deadline = time.monotonic() + 60
        while (answer := self._poll_until(deadline, uid, operation))["Result"] == "NOT FOUND":
            assert "Unknown" not in answer["Description"]
        return answer

    def _poll_until(self, deadline, uid, operation):
        assert time.monotonic() < deadline, f"{uid} has no result"
        try:
            return self.poll(uid, operation, wait=10)
        except Fault as fault:
            if (operation, fault.number) != ("SetSchedule", 405):
                raise
            return {"Result": "NOT FOUND", "Description": ""}

    def run(self, operation, device, **values):
        return self.result(self.start(operation, device, **values), operation)

    def apply(self, device, **configuration):
        return self.result(self.configure(device, **configuration))

    def read(self, device):
        return self.run("GetConfiguration", device)["Configuration"]
