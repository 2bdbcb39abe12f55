"""A configuration and a light switched on, each with its poll, as a client asks for them."""

import httpx

from osgp_ws import operations
from osgp_ws.examples import names
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages import configuration as soap
from osgp_ws.model.messages import lighting
from osgp_ws.model.messages.common import AsyncRequest
from osgp_ws.model.queue.requests import Command
from osgp_ws.soap.queue import commands
from osgp_ws.soap.wire import codec, contract, documents, protocol


async def show(url: str) -> None:
    """Configures one demo device and switches another on through the SOAP services, and prints each step."""
    relays = [soap.RelayMap(index=1, address=1, relay_type=soap.RelayType.LIGHT)]
    configuration = soap.Configuration(
        light_type=soap.LightType.RELAY, relay_configuration=soap.RelayConfiguration(relay_map=relays)
    )
    configuring = soap.SetConfigurationRequest(
        device_identification=names.DOCUMENTED_DEVICE, configuration=configuration
    )
    switching = lighting.SetLightRequest(
        device_identification=names.DEVICE, light_value=[lighting.LightValue(index=2, on=True)]
    )
    async with httpx.AsyncClient(trust_env=False, timeout=None) as client:
        await _carry_out(client, url, configuring)
        await _carry_out(client, url, switching)


async def _carry_out(client: httpx.AsyncClient, root: str, request: Command) -> None:
    """Sends the request, and polls for its result until that is OK."""
    operation = operations.of(request)
    device = request.device_identification
    assert operation.service
    url = root + operation.service.path
    print(f"{operation.name} for {device}", flush=True)
    uid = await _call(client, url, request, "CorrelationUid")
    print(f"Accepted: {uid}", flush=True)
    asked = AsyncRequest(correlation_uid=uid, device_id=device)
    poll = commands.message_class(operation, "AsyncRequest")(async_request=asked)
    result = None
    while result != "OK":
        result = await _call(client, url, poll, "Result")
    print(f"Result: {result}", flush=True)


async def _call(client: httpx.AsyncClient, url: str, message: object, element: str) -> str:
    """Posts a SOAP message, and returns the text of one element of the answer. Raises Problem for a fault."""
    headers = {
        "OrganisationIdentification": names.ORGANISATION,
        "UserName": "demo",
        "ApplicationName": "demo",
    }
    header = "".join(f"<{name}>{value}</{name}>" for name, value in headers.items())
    response = await client.post(
        url,
        content=protocol.envelope(codec.write(message, contract.CURRENT), header),
        headers={"Content-Type": "text/xml", "Prefer": "wait=10"},
    )
    answer = documents.parse(response.content)
    text = answer.findtext(f".//{{*}}{element}")
    if text is None:
        raise Problem(f"the round trip failed: {answer.findtext('.//faultstring')}")
    return text
