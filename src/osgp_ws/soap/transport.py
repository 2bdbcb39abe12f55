"""Carries SOAP calls between ASGI and Spyne, and serves the contract."""

import asyncio
from collections.abc import Callable

from osgp_ws.model.messages.devices import FindDevicesResponse
from osgp_ws.operations.services import Application as WebApplication
from osgp_ws.runtime.asgi import Exchange
from osgp_ws.soap import services
from osgp_ws.soap.accounts.authentication import Authenticator, NoteCertificate
from osgp_ws.soap.backend import Backend
from osgp_ws.soap.catalogue.uploads import Upload
from osgp_ws.soap.wire import contract, faults
from osgp_ws.soap.wire.protocol import Call, GxfSoap
from osgp_ws.soap.wire.spyne_compat import Application, Fault, ServerBase

XML = "text/xml; charset=utf-8"


class SoapTransport(ServerBase):
    transport = "http://schemas.xmlsoap.org/soap/http"

    def __init__(
        self, backend: Backend, count_call: Callable[[str, str], None], note_certificate: NoteCertificate
    ) -> None:
        super().__init__(
            Application(
                services.EVERY,
                tns=contract.CURRENT.definitions,
                in_protocol=GxfSoap(),
                out_protocol=GxfSoap(),
            )
        )
        self._backend = backend
        self._count_call = count_call
        self._authenticator = Authenticator(backend.settings, backend.store, note_certificate)

    async def __call__(self, exchange: Exchange, application: WebApplication) -> None:
        """Answers a POST as a SOAP call, and a GET with the WSDL or XSD that it names."""
        scope = exchange.scope
        if scope["method"] == "POST":
            call = await self._answer(exchange, application)
            is_ok = call.out_error is None
            self._count_call(
                call.descriptor.operation_name if call.descriptor else "", "ok" if is_ok else "fault"
            )
            await exchange.respond(200 if is_ok else 500, call.out_string[0], XML, call.response_headers)
            return
        document = None
        if scope["method"] in ("GET", "HEAD"):
            query = scope["query_string"].decode("latin-1")
            document = contract.document(application, scope["path"], query, exchange.base_url)
        if document:
            await exchange.respond(200, document.encode(), XML, [(b"cache-control", b"no-cache")])
        else:
            hint = b"POST a SOAP envelope here, or GET a service's path with ?wsdl.\n"
            await exchange.respond(405, hint, headers=[(b"allow", b"POST")])

    async def _answer(self, exchange: Exchange, application: WebApplication) -> Call:
        """Takes a call through Spyne's steps, from its body to the bytes of its response or its fault."""
        call = Call(self, exchange, self._backend, application)
        try:
            upload = Upload(call, self._authenticator)
            call.in_string = await upload.read()
            media_type = call.in_string.media_type
            self.generate_contexts(call, call.in_string.charset)
            # After the envelope's version, which WS-I Basic Profile R1015 puts first.
            if getattr(call.in_error, "faultcode", None) != "VersionMismatch":
                _check_media_type(media_type)
            if call.in_error is not None:
                raise call.in_error
            await self._authenticator.admit(exchange, call.caller.organisation)
            self.get_in_object(call)
            upload.complete(call.in_object)
            # Our service methods are coroutines, so Spyne's call only makes one.
            self.get_out_object(call)
            response = await call.out_object[0]
            call.out_object = [response]
            # A long list is written on a thread, so that other calls go on.
            if isinstance(response, FindDevicesResponse) and len(response.devices) > 100:
                await asyncio.to_thread(self.get_out_string, call)
        except Exception as error:
            call.out_error = faults.for_error(error, call.family, application.domain)
        self.get_out_string(call)
        return call


def _check_media_type(media_type: str) -> None:
    if media_type == "application/soap+xml":
        raise Fault("Client", "The Content-Type application/soap+xml is SOAP 1.2: send SOAP 1.1, as text/xml")
    if media_type not in ("text/xml", "application/xml", ""):
        raise Fault("Client", f"The Content-Type must be text/xml, not {media_type[:100]}")
