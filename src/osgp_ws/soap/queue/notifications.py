"""Calls SendNotification at an organisation."""

import sys
from pathlib import Path

import httpx

from osgp_ws.model.accounts.organisations import Receiver
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.notification import Notification
from osgp_ws.runtime import client_tls, http_client, pem_files
from osgp_ws.settings import Settings
from osgp_ws.soap.wire import codec, contract, protocol

# Without the date that the namespace has everywhere else: receivers were built against this.
_HEADER_NAMESPACE = "http://www.opensmartgridplatform.org/schemas/common"
_HTTP_HEADERS = {"Content-Type": "text/xml; charset=utf-8", "SOAPAction": '""'}
_MAX_ANSWER_BYTES = 65536


class NotificationSender:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._clients: dict[Receiver, httpx.AsyncClient] = {}

    def _header(self, is_core: bool, application: str | None) -> str:
        """Writes the SOAP headers by which we name ourselves to the receiver."""
        settings = self._settings
        # GXF's other applications have another default.
        has_user = is_core or "notification_user" in settings.model_fields_set
        headers = {
            "OrganisationIdentification": settings.notification_organisation,
            "UserName": settings.notification_user if has_user else "OSGP",
            "ApplicationName": application or settings.notification_application,
        }
        return "".join(
            f'<{name} xmlns="{_HEADER_NAMESPACE}">{codec.escape(value)}</{name}>'
            for name, value in headers.items()
        )

    async def __call__(self, receiver: Receiver, notification: Notification, application: str | None) -> None:
        request = sys.modules[type(notification).__module__].SendNotificationRequest(
            notification=notification
        )
        body = codec.write(request, contract.CURRENT)
        envelope = protocol.envelope(body, self._header(isinstance(notification, Notification), application))
        client = self._client(receiver)
        seconds = self._settings.notification_timeout
        async with http_client.posting(client, receiver.url, envelope, _HTTP_HEADERS, seconds) as response:
            # Read, so that the connection can be used again; but not without end.
            async for _ in response.aiter_raw():
                if response.num_bytes_downloaded > _MAX_ANSWER_BYTES:
                    break
        if not response.is_success:
            raise Problem(f"the receiver answered HTTP {response.status_code}")

    def _client(self, receiver: Receiver) -> httpx.AsyncClient:
        if receiver not in self._clients:
            context = client_tls.context(receiver.ca)
            if receiver.client_certificate:
                pem_files.load_identity(context, self._settings, Path(receiver.client_certificate))
            self._clients[receiver] = http_client.new(context)
        return self._clients[receiver]
