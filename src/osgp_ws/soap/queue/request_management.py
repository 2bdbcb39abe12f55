"""Our own service beside GXF's: how a request stands, cancelling it, and the feed of finished requests."""

from functools import lru_cache

from osgp_ws import operations
from osgp_ws.model import clock, errors
from osgp_ws.model.fleet.devices import without_removal_mark
from osgp_ws.model.messages import request_management as soap
from osgp_ws.operations.services import REQUEST_MANAGEMENT
from osgp_ws.requests import cursors, feed_reading, own_requests
from osgp_ws.requests.feed_reading import MAX_PAGE
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.queue import waiting
from osgp_ws.soap.wire.protocol import Call
from osgp_ws.store.database.connections import AnyRow

# Calling an enum is slow, and a page has a thousand requests.
_STATES = {state.value: state for state in soap.RequestState}
_FAILURES = {failure.value: failure for failure in soap.Failure}
# The requests of one commit have one time.
_moment = lru_cache(maxsize=64)(clock.to_datetime)
_WITH_CAVEATS = {name for name, one in operations.BY_NAME.items() if one.poll and one.poll.has_caveats}


@answers(REQUEST_MANAGEMENT)
async def get_request(call: Call, asked: soap.GetRequestRequest) -> soap.GetRequestResponse:
    store = call.backend.store
    uid = asked.correlation_uid.strip()
    found = await store.read(own_requests.get, call.caller.organisation, uid)
    if found.why_waiting and await waiting.hold(call, found.row.id):
        found = await store.read(own_requests.get, call.caller.organisation, uid)
    return soap.GetRequestResponse(request=_request(found.row, found.why_waiting))


@answers(REQUEST_MANAGEMENT)
async def cancel_request(call: Call, asked: soap.CancelRequestRequest) -> soap.CancelRequestResponse:
    found = await call.backend.store.write(own_requests.cancel, call.caller, asked.correlation_uid.strip())
    return soap.CancelRequestResponse(request=_request(found.row, found.why_waiting))


@answers(REQUEST_MANAGEMENT)
async def find_finished_requests(
    call: Call, asked: soap.FindFinishedRequestsRequest
) -> soap.FindFinishedRequestsResponse:
    store = call.backend.store
    organisation = call.caller.organisation
    limit = _page_size(asked.limit)
    after = (asked.after or "").strip()
    cursor = cursors.from_text(after, organisation) if after else None
    page = await store.read(feed_reading.read_page, organisation, cursor, limit)
    if not page.rows and await waiting.hold(call, page.end):
        page = await store.read(feed_reading.read_page, organisation, page.next, limit)
    return soap.FindFinishedRequestsResponse(
        request=[_request(row) for row in page.rows], next=cursors.as_text(page.next, organisation)
    )


def _page_size(limit: int | None) -> int:
    if limit is None:
        return MAX_PAGE
    if limit < 1:
        raise errors.invalid(f"Limit must be 1 or more, not {limit}.")
    return min(limit, MAX_PAGE)


def _request(row: AnyRow, why_waiting: str | None = None) -> soap.Request:
    """Builds the Request element from a row with the columns of own_requests.SUMMARY."""
    summary = soap.Request(
        correlation_uid=row.correlation_uid,
        device_id=without_removal_mark(row.device),
        operation=row.operation,
        state=_STATES[row.state],
        description=why_waiting,
        application=row.application,
    )
    # A request that waits for another attempt has the last one's failure, which is no result.
    if row.finished_at is not None:
        summary.failure = _FAILURES.get(row.failure)
        summary.description = _outcome_in_words(row)
        summary.finished_at = _moment(row.finished_at)
    return summary


def _outcome_in_words(row: AnyRow) -> str | None:
    """Returns what the request's poll says. A failure's explanation is for operators, and can name others' requests."""
    if row.fault:
        return str(row.fault.message)
    return row.explanation if row.operation in _WITH_CAVEATS else None
