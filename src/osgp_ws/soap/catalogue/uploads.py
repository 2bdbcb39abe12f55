"""The only calls that may be larger than the usual limit: an ADMIN's, with a firmware file."""

import asyncio
from typing import Any

from lxml import etree

from osgp_ws.model.messages import firmware as soap
from osgp_ws.operations.services import FIRMWARE_MANAGEMENT
from osgp_ws.runtime.bodies import UnreadableBody, too_large
from osgp_ws.soap.accounts.authentication import Authenticator
from osgp_ws.soap.wire import attachments, codec, documents, inline_files, protocol
from osgp_ws.soap.wire.attachments import Package
from osgp_ws.soap.wire.protocol import Call
from osgp_ws.store.accounts import organisations

_REQUESTS = (soap.AddFirmwareRequest, soap.AddOrChangeFirmwareRequest)
_NAMESPACE = codec.namespace_of(soap.Firmware)
_TAGS = {f"{{{_NAMESPACE}}}{one.__name__}" for one in _REQUESTS}
# Base64 takes 4/3. The rest is for line breaks, which Java writes as &#13; and a line feed.
_INLINE_GROWTH = 1.5


class Upload:
    """Reads any call's body, which may turn out to be one."""

    def __init__(self, call: Call, authenticator: Authenticator) -> None:
        self._call = call
        self._authenticator = authenticator
        self._settings = call.backend.settings
        self._content_type = call.exchange.header("content-type")
        self._is_large = False
        self._inline: bytes | None = None

    async def read(self) -> Package:
        """Reads and unpacks the body. A large inline file is set aside, for `complete` to put back."""
        usual = self._settings.max_body_bytes
        exchange = self._call.exchange
        if self._call.application is not FIRMWARE_MANAGEMENT.application:
            return attachments.unpack(await exchange.body(), self._content_type)
        body = await exchange.body(self._allow, self._limit(_INLINE_GROWTH))
        if not self._is_large:
            return attachments.unpack(body, self._content_type)
        package = await asyncio.to_thread(attachments.unpack, body, self._content_type)
        del body
        if len(package.envelope) <= usual:
            return package
        envelope, self._inline = await inline_files.take_out(package.envelope, _NAMESPACE, "File", usual)
        return package._replace(envelope=envelope)

    def complete(self, request: Any) -> None:
        """Puts back the file that `read` took out of the envelope."""
        if self._is_large and not isinstance(request, _REQUESTS):
            raise too_large(self._settings.max_body_bytes)
        if self._inline:
            request.firmware.file = self._inline

    def _limit(self, growth: float) -> int:
        return int(self._settings.max_firmware_bytes * growth) + self._settings.max_body_bytes

    async def _allow(self, start: bytes) -> int:
        """Returns the limit for a large body that starts so, if it is an ADMIN's upload.

        The whole envelope is checked again later, as any other is.
        """
        xml, is_whole = attachments.first_part(start, self._content_type)
        root = documents.outline(xml)
        exchange = self._call.exchange
        if root is None or not _is_upload(root):
            hint = "Only a firmware upload may be larger, and it must begin with its envelope"
            raise UnreadableBody(f"{too_large(self._settings.max_body_bytes)}. {hint}")
        organisation = protocol.organisation_of(root, exchange)
        await self._authenticator.admit(exchange, organisation)
        await self._call.backend.store.read(organisations.check_admin, organisation)
        self._is_large = True
        return self._limit(1 if is_whole else _INLINE_GROWTH)


def _is_upload(root: etree._Element) -> bool:
    request = root.find(f"{{{protocol.ENVELOPE_NAMESPACE}}}Body/*")
    return request is not None and request.tag in _TAGS
