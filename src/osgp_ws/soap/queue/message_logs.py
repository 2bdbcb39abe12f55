"""The admin service's log of the messages exchanged with devices."""

import base64
from collections.abc import Mapping

from osgp_ws.model import clock
from osgp_ws.model.messages import admin
from osgp_ws.model.protocols import link
from osgp_ws.model.queue.requests import Direction
from osgp_ws.operations.services import ADMINISTRATION
from osgp_ws.requests import message_search
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.wire.protocol import Call

_LONGEST_TEXT = 8000


@answers(ADMINISTRATION)
async def find_message_logs(call: Call, asked: admin.FindMessageLogsRequest) -> admin.FindMessageLogsResponse:
    found, has_more = await call.backend.store.read(
        message_search.find_messages, call.caller.organisation, asked.message_log_filter
    )
    logs = [_log(one, call.backend.intake.translations) for one in found]
    return admin.FindMessageLogsResponse(
        message_log_page=admin.MessageLogPage(next_page_available=has_more, message_logs=logs)
    )


def _log(message: message_search.Message, translations: Mapping[str, link.Translation]) -> admin.MessageLog:
    """Converts a traced message to GXF's MessageLog."""
    trace = message.trace
    payload = base64.b64decode(trace.text) if trace.protocol else b""
    return admin.MessageLog(
        timestamp=clock.to_datetime(message.at),
        organisation_identification=message.organisation,
        device_uid=message.device_uid or "",
        device_identification=message.device,
        decoded_message=link.readable(trace, translations)[:_LONGEST_TEXT],
        encoded_message=", ".join(f"0x{byte:02X}" for byte in payload)[:_LONGEST_TEXT],
        incoming=trace.direction is Direction.RECEIVED,
        # An answer that fails its checks is not traced.
        valid=True,
    )
