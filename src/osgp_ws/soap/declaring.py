"""Declares the operations that are answered at once, from our own records."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, TypeVar, get_type_hints

from osgp_ws.operations.services import Service
from osgp_ws.soap.wire.protocol import Call

Handler = TypeVar("Handler", bound=Callable[..., Any])


class Method(NamedTuple):
    service: Service
    # Unique, for the metrics; and as in the WSDL.
    name: str
    soap_name: str
    request: type
    response: type
    handler: Callable[[Call, Any], Awaitable[object]]


DECLARED: list[Method] = []


def answers(service: Service, name: str | None = None) -> Callable[[Handler], Handler]:
    """Declares the decorated function as an operation of this service.

    Its request and response are the function's annotations. It needs a name if another service has its own.
    """

    def declare(handler: Handler) -> Handler:
        _, request, response = get_type_hints(handler).values()
        stem = request.__name__.removesuffix("Request")
        DECLARED.append(Method(service, name or stem, stem, request, response, handler))
        return handler

    return declare
