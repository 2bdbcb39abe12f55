"""Declares the operations that are answered at once, from our own records."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple, TypeVar, get_type_hints

from osgp_ws.operations.services import Service
from osgp_ws.soap.wire.protocol import Call

Handler = TypeVar("Handler", bound=Callable[..., Any])


class Method(NamedTuple):
    service: Service
    # Unique among all services, for the metrics.
    name: str
    # As in the WSDL.
    soap_name: str
    request: type
    response: type
    handler: Callable[[Call, Any], Awaitable[object]]
    # For a poll: the class of the request whose result it gives.
    polls_for: type | None = None


DECLARED: list[Method] = []


def answers(service: Service, name: str | None = None) -> Callable[[Handler], Handler]:
    """Declares the decorated function as an operation of this service.

    The function takes a Call and a request, and returns the response: its annotations give the message types.
    The operation is named after its request. Give a `name` if another service has an operation of that name.
    """

    def declare(handler: Handler) -> Handler:
        _call, request, response = get_type_hints(handler).values()
        soap_name = request.__name__.removesuffix("Request")
        DECLARED.append(Method(service, name or soap_name, soap_name, request, response, handler))
        return handler

    return declare
