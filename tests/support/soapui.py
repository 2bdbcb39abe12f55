"""Plays a SoapUI project's test suite, as SoapUI's source says that it would. It shares no code with the product.

It knows only the steps and assertions that our project uses, and fails on any other.
"""

import re
import time
from urllib.parse import urljoin

import requests
from lxml import etree

CON = "{http://eviware.com/soapui/config}"
XSI_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"
SOAP = "{http://schemas.xmlsoap.org/soap/envelope/}"
_HEADERS = "com.eviware.soapui.impl.wsdl.WsdlRequest@request-headers"
_CONFIG_TYPES = {
    "request": "con:RequestStep",
    "transfer": "con:PropertyTransfersStep",
    "goto": "con:GotoStep",
    "delay": None,
}
_MOST_STEPS = 100


class StepFailed(Exception):
    pass


def text_of(element, name):
    found = element.find(CON + name)
    assert found is not None, f"{element.tag} has no {name}"
    return found.text or ""


def properties_of(element):
    return {text_of(one, "name"): text_of(one, "value") for one in element.iterfind(f"{CON}properties/*")}


def evaluate(document, expression):
    """The text of the first node that an XPath selects, or its boolean. None if it selects nothing."""
    declaration = r"\s*declare namespace (\w+)='(.*?)';"
    found = document.xpath(
        re.sub(declaration, "", expression), namespaces=dict(re.findall(declaration, expression))
    )
    if isinstance(found, bool):
        return found
    return "".join(found[0].itertext()) if found else None


class Project:
    def __init__(self, text, **changed_properties):
        self.root = etree.fromstring(text.encode())
        self.properties = properties_of(self.root) | changed_properties
        self.interfaces = {one.get("name"): one for one in self.root.iterfind(f"{CON}interface")}
        self.cases = {one.get("name"): one for one in self.root.iterfind(f"{CON}testSuite/{CON}testCase")}
        self.session = requests.Session()
        self.session.trust_env = False
        self._schemas = {}

    def expand(self, text, case_properties=None):
        scopes = {"Project": self.properties, "TestCase": case_properties}
        return re.sub(r"\$\{#(\w+)#(\w+)}", lambda match: scopes[match[1]][match[2]], text)

    def submit(self, call, case_properties=None, envelope=None):
        """Sends a `call`, or the `request` of a step, and gives the answer's document."""
        setting = etree.fromstring(call.findtext(f"{CON}settings/{CON}setting[@id='{_HEADERS}']"))
        headers = {
            one.get("key"): self.expand(one.get("value"), case_properties)
            for one in setting.iter(f"{CON}entry")
        }
        response = self.session.post(
            self.expand(text_of(call, "endpoint"), case_properties),
            self.expand(envelope or text_of(call, "request"), case_properties).encode(
                text_of(call, "encoding")
            ),
            headers={"Content-Type": "text/xml;charset=UTF-8", "SOAPAction": '""'} | headers,
            timeout=60,
        )
        return etree.fromstring(response.content)

    def wsdl(self, interface):
        return etree.fromstring(self.session.get(self.interfaces[interface].get("definition")).content)

    def schema(self, interface):
        """From the interface's definition, and what that imports."""
        if interface not in self._schemas:
            url, session = self.interfaces[interface].get("definition"), self.session

            class OverHttp(etree.Resolver):
                def resolve(self, location, _, context):
                    location = urljoin(url, location)
                    return self.resolve_string(session.get(location).content, context, base_url=location)

            parser = etree.XMLParser()
            parser.resolvers.add(OverHttp())
            types = etree.tostring(self.wsdl(interface).find("{*}types/{*}schema"))
            self._schemas[interface] = etree.XMLSchema(etree.fromstring(types, parser, base_url=url))
        return self._schemas[interface]

    def play(self, names=None):
        """Gives, for each case that fails, the step and the reason."""
        failures = {}
        for name in names or self.cases:
            try:
                _Run(self, self.cases[name]).play()
            except StepFailed as failure:
                failures[name] = str(failure)
        return failures


class _Run:
    def __init__(self, project, case):
        assert case.get("failOnError") == "true"
        self.project, self.properties = project, properties_of(case)
        self.steps = case.findall(f"{CON}testStep")
        self.names = [step.get("name") for step in self.steps]
        assert len(set(self.names)) == len(self.names)
        self.responses, self.last_response = {}, None

    def play(self):
        position = 0
        for _ in range(_MOST_STEPS):
            if position == len(self.steps):
                return
            step = self.steps[position]
            kind, config = step.get("type"), step.find(f"{CON}config")
            assert config.get(XSI_TYPE) == _CONFIG_TYPES[kind]
            jump = getattr(self, f"_{kind}")(step.get("name"), config)
            position = self.names.index(jump) if jump else position + 1
        raise AssertionError("the case does not end")

    def _request(self, name, config):
        interface, operation = text_of(config, "interface"), text_of(config, "operation")
        assert self.project.interfaces[interface].find(f"{CON}operation[@name='{operation}']") is not None
        call = config.find(f"{CON}request")
        self.last_response = self.responses[name] = self.project.submit(call, self.properties)
        for assertion in call.iterfind(f"{CON}assertion"):
            if not self._holds(assertion, interface, operation):
                fault = self.last_response.findtext(".//faultstring")
                raise StepFailed(f"{name}: {assertion.get('name')}" + (f" ({fault})" if fault else ""))

    def _holds(self, assertion, interface, operation):
        response = self.last_response
        is_fault = response.find(f"{SOAP}Body/{SOAP}Fault") is not None
        match assertion.get("type"):
            case "SOAP Response":
                return response.tag == f"{SOAP}Envelope"
            # These two really are this way round.
            case "SOAP Fault Assertion":
                return not is_fault
            case "Not SOAP Fault Assertion":
                return is_fault
            case "Schema Compliance":
                (answer,) = response.find(f"{SOAP}Body")
                is_its_output = etree.QName(answer).localname == self._output_of(interface, operation)
                return is_its_output and self.project.schema(interface).validate(answer)
            case "XPath Match":
                configuration = assertion.find(f"{CON}configuration")
                found = evaluate(response, configuration.findtext("path"))
                return (str(found).lower() if isinstance(found, bool) else found) == configuration.findtext(
                    "content"
                )
        raise AssertionError(f"unknown assertion {assertion.get('type')}")

    def _output_of(self, interface, operation):
        wsdl = self.project.wsdl(interface)
        message = wsdl.find(f"{{*}}portType/{{*}}operation[@name='{operation}']/{{*}}output").get("message")
        part = wsdl.find(f"{{*}}message[@name='{message.partition(':')[2]}']/{{*}}part")
        return part.get("element").partition(":")[2]

    def _transfer(self, name, config):
        for transfer in config.iterfind(f"{CON}transfers"):
            assert (text_of(transfer, "sourceType"), text_of(transfer, "targetStep")) == (
                "Response",
                "#TestCase#",
            )
            assert text_of(transfer, "targetType") in self.properties
            value = evaluate(self.responses[text_of(transfer, "sourceStep")], text_of(transfer, "sourcePath"))
            if value is None:
                raise StepFailed(f"{name}: nothing to transfer")
            self.properties[text_of(transfer, "targetType")] = value

    def _delay(self, _, config):
        time.sleep(int(config.findtext("delay")) / 1000)

    def _goto(self, _, config):
        for condition in config.iterfind(f"{CON}condition"):
            assert text_of(condition, "type") == "XPATH"
            assert text_of(condition, "targetStep") in self.names
            if evaluate(self.last_response, text_of(condition, "expression")) is True:
                return text_of(condition, "targetStep")
        return None
