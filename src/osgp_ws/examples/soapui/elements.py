"""The elements of SoapUI's project file: calls, test steps and assertions."""

from collections.abc import Iterable, Mapping

from lxml import etree
from lxml.builder import E as PLAIN
from lxml.builder import ElementMaker

from osgp_ws.examples import catalogue, envelopes, names
from osgp_ws.operations.services import Service
from osgp_ws.soap.wire import contract
from osgp_ws.soap.wire.contract import Family

_NAMESPACE = "http://eviware.com/soapui/config"
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_HEADERS_SETTING = "com.eviware.soapui.impl.wsdl.WsdlRequest@request-headers"
# Well below the 60 s after which SoapUI gives up on an answer.
_PREFER_WAIT = f'<entry key="Prefer" value="wait=20" xmlns="{_NAMESPACE}"/>'

CON = ElementMaker(namespace=_NAMESPACE, nsmap={"con": _NAMESPACE, "xsi": _XSI})
Element = etree._Element

# The project's properties, besides the address. An envelope names the property wherever it would have the value.
PROJECT_PROPERTIES = {
    "organisation": names.ORGANISATION,
    "device": names.DEVICE,
    "documentedDevice": names.DOCUMENTED_DEVICE,
    "documentedController": names.DOCUMENTED_CONTROLLER,
}
_AS_PROPERTIES = {value: f"${{#Project#{name}}}" for name, value in PROJECT_PROPERTIES.items()}


def typed(kind: str) -> dict[str, str]:
    return {f"{{{_XSI}}}type": f"con:{kind}"}


def properties(values: Mapping[str, str]) -> Element:
    return CON.properties(*(CON.property(CON.name(name), CON.value(value)) for name, value in values.items()))


def interface_name(service: Service, family: Family) -> str:
    """Names an interface after its WSDL, since GXF's binding names are not unique."""
    return service.title if family is contract.CURRENT else f"{service.title} (alliander.com)"


def endpoint(service: Service) -> Element:
    return CON.endpoint("${#Project#address}" + service.path)


def call(tag: str, name: str, message: object, family: Family, *, waits: bool) -> Element:
    """Builds a request of an interface or of a test step. With `waits` it has the header Prefer: wait."""
    headers = CON.setting(_PREFER_WAIT if waits else "<xml-fragment/>", id=_HEADERS_SETTING)
    envelope = CON.request()
    envelope.text = etree.CDATA(envelopes.as_text(envelopes.build(message, family), _AS_PROPERTIES))
    service = catalogue.of_request(type(message)).method.service
    return CON(tag, CON.settings(headers), CON.encoding("UTF-8"), endpoint(service), envelope, name=name)


def request_step(
    name: str,
    message: object,
    assertions: Iterable[Element],
    family: Family = contract.CURRENT,
    *,
    waits: bool = False,
) -> Element:
    method = catalogue.of_request(type(message)).method
    request = call("request", name, message, family, waits=waits)
    request.extend(assertions)
    interface = CON.interface(interface_name(method.service, family))
    return _step(
        "request", name, CON.config(typed("RequestStep"), interface, CON.operation(method.soap_name), request)
    )


def transfer_step(name: str, source_step: str, path: str, case_property: str) -> Element:
    """Builds a step that copies a text from a step's response to a property of the test case."""
    transfer = CON.transfers(
        CON.name(case_property),
        CON.sourceType("Response"),
        CON.sourceStep(source_step),
        CON.sourcePath(path),
        CON.targetType(case_property),
        CON.targetStep("#TestCase#"),
        transferTextContent="true",
        failOnError="true",
    )
    return _step("transfer", name, CON.config(typed("PropertyTransfersStep"), transfer))


def delay_step(name: str, milliseconds: int) -> Element:
    return _step("delay", name, CON.config(PLAIN.delay(str(milliseconds))))


def goto_step(name: str, expression: str, target_step: str) -> Element:
    """Builds a step that jumps if the expression is true of the last response."""
    condition = CON.condition(
        CON.name(name), CON.type("XPATH"), CON.expression(expression), CON.targetStep(target_step)
    )
    return _step("goto", name, CON.config(typed("GotoStep"), condition))


def _step(kind: str, name: str, config: Element) -> Element:
    return CON.testStep(CON.settings(), config, type=kind, name=name)


def is_soap() -> Element:
    return CON.assertion(type="SOAP Response", name="SOAP Response")


def is_valid_answer() -> list[Element]:
    # SoapUI's two fault assertions have each other's types: this one passes if there is no fault.
    no_fault = CON.assertion(type="SOAP Fault Assertion", name="Not SOAP Fault")
    valid = CON.assertion(CON.configuration(), type="Schema Compliance", name="Schema Compliance")
    return [is_soap(), no_fault, valid]


def is_fault() -> list[Element]:
    return [is_soap(), CON.assertion(type="Not SOAP Fault Assertion", name="SOAP Fault")]


def matches(name: str, path: str, content: str) -> Element:
    configuration = CON.configuration(PLAIN.path(path), PLAIN.content(content))
    return CON.assertion(configuration, type="XPath Match", name=name)
