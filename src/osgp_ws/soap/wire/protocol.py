"""SOAP 1.1 for Spyne, with xsd/ as the contract in place of Spyne's own models."""

from typing import Any

from lxml import etree

from osgp_ws.logs import log
from osgp_ws.model.queue.requests import Caller
from osgp_ws.operations.services import Application
from osgp_ws.runtime.asgi import Exchange
from osgp_ws.soap.backend import Backend
from osgp_ws.soap.wire import codec, contract, documents, faults
from osgp_ws.soap.wire.contract import Family
from osgp_ws.soap.wire.spyne_compat import Fault, MethodContext, Soap11

ENVELOPE_NAMESPACE = "http://schemas.xmlsoap.org/soap/envelope/"

_ENVELOPE, _HEADER, _BODY, _MUST_UNDERSTAND, _ACTOR = (
    f"{{{ENVELOPE_NAMESPACE}}}{name}" for name in ("Envelope", "Header", "Body", "mustUnderstand", "actor")
)
_SOAP_12_ENVELOPE = "{http://www.w3.org/2003/05/soap-envelope}Envelope"
_OUR_ACTORS = (None, "", "http://schemas.xmlsoap.org/soap/actor/next")
_REQUIRED_HEADERS = ("OrganisationIdentification", "UserName", "ApplicationName")
_UNDERSTOOD_HEADERS = (*_REQUIRED_HEADERS, "MessagePriority", "TimeToLive")
_MAX_HEADER_LENGTH = 320
_LARGE_BYTES = 32_768
# SOAP 1.1, 4.4: a fault has a detail element, if only an empty one, when the Body is its cause.
_ABOUT_THE_BODY = ""


def envelope(body: str, header: str = "") -> bytes:
    wrapped_header = f"<SOAP-ENV:Header>{header}</SOAP-ENV:Header>" if header else "<SOAP-ENV:Header/>"
    return (
        f'<SOAP-ENV:Envelope xmlns:SOAP-ENV="{ENVELOPE_NAMESPACE}">'
        f"{wrapped_header}<SOAP-ENV:Body>{body}</SOAP-ENV:Body></SOAP-ENV:Envelope>"
    ).encode()


class Call(MethodContext):
    """Spyne's context for one call. It is never closed, since closing collects garbage, which takes 35 ms."""

    # Spyne guards every assignment with a check that costs a quarter of a poll.
    __setattr__ = object.__setattr__

    # This context, and the protocols' below, would refer back to the call and leave it to the collector.
    TransportContext = None

    family: Family = contract.CURRENT
    headers: dict[str, str]
    caller: Caller
    response_headers: tuple[tuple[bytes, bytes], ...] = ()

    def __init__(
        self, transport: object, exchange: Exchange, backend: Backend, application: Application
    ) -> None:
        super().__init__(transport, self.SERVER)
        self.exchange = exchange
        self.backend = backend
        self.application = application
        self.event = None

    def fire_event(self, event: str) -> None:
        """Does nothing. We have no listeners, and Spyne builds an ordered set to find that out."""


class GxfSoap(Soap11):
    def set_app(self, app: Any) -> None:
        """Builds the table that routes each request element to its operation."""
        super().set_app(app)
        # Under one root, only the name of the Body's first element routes a call: not the path, or the SOAPAction.
        self._routes: dict[tuple[str, str], tuple[Family, Any]] = {}
        if not app:
            return
        for service in app.services:
            for method in service.public_methods.values():
                request = method.udd.request
                application = method.udd.service.application
                for family in contract.families_of(method.udd.service):
                    element = f"{{{family.translate(codec.namespace_of(request))}}}{request.__name__}"
                    self._routes[application.root, element] = (family, method)

    def get_context(self, parent: Call, transport: object) -> None:
        return None

    def create_in_document(self, ctx: Call, charset: str | None = None) -> None:
        ctx.in_document = documents.parse(ctx.in_string.envelope, charset)

    def decompose_incoming_envelope(self, ctx: Call, message: object = None) -> None:
        """Checks that this is a SOAP 1.1 envelope, and finds its Header and the Body's one element."""
        root = ctx.in_document
        if root.tag == _SOAP_12_ENVELOPE:
            raise Fault("VersionMismatch", "SOAP 1.2 is not supported: send a SOAP 1.1 envelope, as text/xml")
        if root.tag != _ENVELOPE:
            code = "VersionMismatch" if etree.QName(root).localname == "Envelope" else "Client"
            raise Fault(code, f"The root element must be {_ENVELOPE}, not {root.tag[:200]}")
        parts = {part.tag: part for part in reversed(root)}
        # WS-I Basic Profile R1011. Otherwise a second Header's mustUnderstand would be overlooked.
        if len(parts) < len(root):
            raise Fault("Client", "The Envelope may hold only one Header and one Body")
        body = parts.get(_BODY, ())
        if len(body) != 1:
            raise Fault(
                "Client",
                f"The SOAP Body must hold one element, but {'has more' if len(body) else 'is empty or missing'}",
                detail=_ABOUT_THE_BODY,
            )
        ctx.in_header_doc = parts.get(_HEADER, ())
        ctx.in_body_doc = body[0]
        ctx.method_request_string = body[0].tag

    def generate_method_contexts(self, ctx: Call) -> tuple[Call]:
        """Finds the operation that takes the Body's element, and reads the caller from the headers."""
        route = (ctx.application.root, ctx.method_request_string)
        if route not in self._routes:
            raise Fault(
                "Client",
                f"No operation takes the element {ctx.method_request_string[:300]} under {route[0]}",
                detail=_ABOUT_THE_BODY,
            )
        ctx.family, ctx.descriptor = self._routes[route]
        ctx.headers = _headers(ctx.in_header_doc, ctx.exchange)
        organisation, user, application = (_required(ctx.headers, name) for name in _REQUIRED_HEADERS)
        ctx.caller = Caller(organisation, user, application, ctx.exchange.client)
        return (ctx,)

    def deserialize(self, ctx: Call, message: object) -> None:
        package = ctx.in_string
        body = ctx.in_body_doc
        kind = ctx.descriptor.udd.request
        binary = package.include(body, codec.binary_tags(kind)) if package.is_multipart else {}
        is_large = len(package.envelope) > _LARGE_BYTES
        ctx.in_object = codec.read(body, kind, ctx.family, is_large=is_large, binary=binary)
        # A held poll should not keep its tree alive.
        ctx.in_string = ctx.in_document = ctx.in_header_doc = ctx.in_body_doc = None

    def serialize(self, ctx: Call, message: object) -> None:
        is_fault = ctx.out_error is not None
        ctx.out_document = (
            faults.write(ctx.out_error) if is_fault else codec.write(ctx.out_object[0], ctx.family)
        )

    def create_out_string(self, ctx: Call, charset: str | None = None) -> None:
        ctx.out_string = (envelope(ctx.out_document),)


def organisation_of(root: etree._Element, exchange: Exchange) -> str:
    header = root.find(_HEADER)
    return _required({} if header is None else _headers(header, exchange), _REQUIRED_HEADERS[0])


def _headers(header: etree._Element, exchange: Exchange) -> dict[str, str]:
    """Reads the SOAP headers that we know, by local name, and refuses a mandatory one that we do not.

    The first of two wins.
    """
    found: dict[str, str] = {}
    unknown = []
    for element in header:
        name = str(element.tag).rpartition("}")[2]
        if name in _UNDERSTOOD_HEADERS:
            found.setdefault(name, (element.text or "").strip()[:_MAX_HEADER_LENGTH])
        elif (
            element.get(_MUST_UNDERSTAND, "").strip() in ("1", "true") and element.get(_ACTOR) in _OUR_ACTORS
        ):
            unknown.append(str(element.tag)[-_MAX_HEADER_LENGTH:])
    if unknown:
        names = ", ".join(unknown[:10])
        log.warning("mandatory header not understood", headers=names, client=exchange.client)
        raise Fault("MustUnderstand", f"One or more mandatory SOAP header blocks not understood: {names}")
    return found


def _required(headers: dict[str, str], name: str) -> str:
    # The two texts look swapped, but they are GXF's.
    if name not in headers:
        raise Fault("Server", f'{name} Soap Header is ""')
    if not headers[name]:
        raise Fault("Server", f"{name} Soap Header is missing")
    return headers[name]
