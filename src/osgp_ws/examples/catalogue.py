"""The example of each operation, and finding one by its name."""

import dataclasses
import difflib
from dataclasses import dataclass
from functools import cache

from lxml import etree

from osgp_ws.examples import envelopes, from_schema, names, values
from osgp_ws.examples.values import Expected, Written
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.operations.services import EVERY, Service
from osgp_ws.soap import services
from osgp_ws.soap.declaring import Method


@dataclass(frozen=True)
class Example:
    method: Method
    request: object
    expected: Expected
    works_once: bool

    @property
    def name(self) -> str:
        return f"{self.method.service.title}/{self.method.soap_name}"

    @property
    def needs_uid(self) -> bool:
        return names.UID_PLACEHOLDER in self.envelope().itertext()

    @property
    def device(self) -> str | None:
        """The device that it is about, if any."""
        envelope = self.envelope()
        return envelope.findtext(".//{*}DeviceIdentification") or envelope.findtext(".//{*}DeviceId")

    @property
    def answer(self) -> str:
        """Says what the demo answers."""
        element, text = self.expected
        answer = f"the demo answers with {element}" + (f" {text}" if text else "")
        if self.needs_uid:
            polled = self.method.polls_for
            earlier = of_request(polled).method.soap_name if polled else "any request"
            return f"Given the UID of {earlier}, {answer}."
        return f"The first time, {answer}." if self.works_once else f"T{answer[1:]}."

    def envelope(self) -> etree._Element:
        return envelopes.build(self.request)


@cache
def every() -> list[Example]:
    """Returns an example for each operation, service by service, with each poll after its request."""
    methods = sorted(services.methods(), key=lambda method: EVERY.index(method.service))
    return [_example(method) for method in methods]


def of_service(service: Service) -> list[Example]:
    return [example for example in every() if example.method.service is service]


def of_request(kind: type) -> Example:
    return next(example for example in every() if example.method.request is kind)


def _example(method: Method) -> Example:
    written = _written(method)
    return Example(method, written.request, written.expected or _usual_answer(method), written.works_once)


def _written(method: Method) -> Written:
    """Returns the operation's written example, or one from its schema. A poll names the device of its request."""
    device = names.DEVICE
    if method.polls_for:
        polled = values.BY_REQUEST.get(method.polls_for)
        device = getattr(polled.request, "device_identification", device) if polled else device
    return values.BY_REQUEST.get(method.request) or Written(from_schema.smallest(method.request, device))


def _usual_answer(method: Method) -> Expected:
    """Returns what any success of this operation has, by its response's fields."""
    fields = {field.name for field in dataclasses.fields(method.response)}
    if "result" in fields:
        return Expected("Result", "OK")
    if fields & {"async_response", "correlation_uid"}:
        return Expected("CorrelationUid")
    return Expected(method.response.__name__)


def find(name: str) -> Example:
    """Finds an example by `[SERVICE/]OPERATION`, in any letter case. Raises a Problem unless exactly one fits."""
    wanted = name.strip().lower()
    found = [example for example in every() if wanted in map(str.lower, _names_of(example))]
    if len(found) > 1:
        raise Problem(
            f"several services have {name}: choose {' or '.join(example.name for example in found)}"
        )
    if found:
        return found[0]
    known = {alias.lower(): alias for example in every() for alias in _names_of(example)}
    similar = difflib.get_close_matches(wanted, known, n=1)
    hint = f"did you mean {known[similar[0]]}?" if similar else "`osgp-ws example` lists them"
    raise NotFound(f"there is no operation {name!r}: {hint}")


def _names_of(example: Example) -> list[str]:
    """Returns its names: a service is known by its WSDL or its port type, and an operation as operators see it too."""
    method = example.method
    return [example.name, f"{method.service.name}/{method.soap_name}", method.soap_name, method.name]
