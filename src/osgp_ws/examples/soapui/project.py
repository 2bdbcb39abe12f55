"""The project: every interface with its examples, the test suite, and the properties."""

from functools import cache
from xml.sax.saxutils import escape

from lxml import etree

from osgp_ws.examples import catalogue, names
from osgp_ws.examples.catalogue import Example
from osgp_ws.examples.soapui import elements, suite
from osgp_ws.examples.soapui.elements import CON, Element
from osgp_ws.operations.services import EVERY, Service
from osgp_ws.soap.wire import contract
from osgp_ws.soap.wire.contract import Family

PATH = "/soapui-project.xml"

_DESCRIPTION = (
    "Every operation of osgp-ws, with values that `osgp-ws demo` accepts. The address, the organisation and the"
    f" device are properties of this project. In a poll, replace {names.UID_PLACEHOLDER}."
)


def for_address(address: str) -> str:
    """Returns the project file for the server at this address."""
    return _for_the_demo().replace(names.ADDRESS, escape(address, {'"': "&quot;"}))


@cache
def _for_the_demo() -> str:
    project = CON(
        "soapui-project",
        {"name": "osgp-ws", "soapui-version": "5.7.0", "resourceRoot": "", "activeEnvironment": "Default"},
        CON.description(_DESCRIPTION),
        CON.settings(),
        *(_interface(service, family) for service in EVERY for family in contract.families_of(service)),
        suite.build(),
        elements.properties({"address": names.ADDRESS} | elements.PROJECT_PROPERTIES),
        CON.wssContainer(),
    )
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + etree.tostring(
        project, encoding="unicode", pretty_print=True
    )


def _interface(service: Service, family: Family) -> Element:
    return CON.interface(
        elements.typed("WsdlInterface"),
        CON.settings(),
        CON.endpoints(elements.endpoint(service)),
        *(_operation(example, family) for example in catalogue.of_service(service)),
        type="wsdl",
        name=elements.interface_name(service, family),
        bindingName=f"{{{family.translate(service.namespace)}}}{service.name}PortSoap11",
        soapVersion="1_1",
        definition=names.ADDRESS + contract.wsdl_path(service, family),
        wsaVersion="NONE",
    )


def _operation(example: Example, family: Family) -> Element:
    name = example.method.soap_name
    is_poll = example.method.polls_for is not None
    return CON.operation(
        CON.settings(),
        elements.call("call", "Example", example.request, family, waits=is_poll),
        name=name,
        bindingOperationName=name,
        action="",
        type="Request-Response",
        isOneWay="false",
    )
