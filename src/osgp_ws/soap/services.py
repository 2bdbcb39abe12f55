"""The SOAP operations of every service, from the declarations."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from osgp_ws import operations
from osgp_ws.operations import services
from osgp_ws.soap.accounts import organisations
from osgp_ws.soap.catalogue import firmware_files, models
from osgp_ws.soap.declaring import DECLARED, Method
from osgp_ws.soap.fleet import admin_devices, device_lists, installation, searches
from osgp_ws.soap.queue import commands, message_logs, request_management
from osgp_ws.soap.wire.spyne_compat import AnyXml, Service, rpc

# Importing them declares their operations. The WSDLs list those in this order.
_IMMEDIATE = (
    searches,
    admin_devices,
    organisations,
    device_lists,
    models,
    firmware_files,
    installation,
    message_logs,
    request_management,
)


def methods() -> Iterator[Method]:
    """Yields every SOAP operation: each declared request with its poll, and those that are answered at once."""
    for operation in operations.BY_NAME.values():
        if operation.service is None:
            continue
        stem = operation.request.__name__.removesuffix("Request")
        accept = partial(commands.accept, operation)
        yield Method(
            operation.service,
            operation.name,
            stem,
            operation.request,
            commands.acknowledgement(operation),
            accept,
        )
        if operation.poll:
            request, response = (
                commands.message_class(operation, end) for end in ("AsyncRequest", "Response")
            )
            names = (f"Get{operation.name}Response", f"Get{stem}Response")
            answer = partial(commands.answer, operation)
            yield Method(operation.service, *names, request, response, answer, polls_for=operation.request)
    yield from immediate_methods()


def immediate_methods() -> Iterator[Method]:
    """Yields the operations that are answered at once."""
    for module in _IMMEDIATE:
        yield from (method for method in DECLARED if method.handler.__module__ == module.__name__)


def _for_spyne(method: Method) -> Any:
    """Wraps a handler as a method of a Spyne service.

    Spyne's own types stay out of it: the protocol reads the request's class from `_udd`.
    """
    declare = rpc(
        AnyXml,
        _returns=AnyXml,
        _body_style="bare",
        _udd={"request": method.request, "service": method.service},
        _internal_key_suffix=method.name,
    )
    return declare(lambda call, request: method.handler(call, request))


EVERY = [
    type(
        service.title,
        (Service,),
        {one.name: _for_spyne(one) for one in methods() if one.service is service},
    )
    for service in services.EVERY
]
