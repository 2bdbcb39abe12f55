"""Posts a message as JSON, signed as the Standard Webhooks specification says."""

import base64
import hmac
import json
import time
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus

import httpx

from osgp_ws.alarms import wording
from osgp_ws.alarms.outbox import Message
from osgp_ws.alarms.refusal import Gone, Postponed, TooLarge
from osgp_ws.alarms.wording import News
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.runtime import client_tls, http_client
from osgp_ws.settings import Settings

# Bytes to try in turn after a 413. The first is what Standard Webhooks advises; the last leaves only the counts.
_SMALLER_SIZES = (20_000, 4000, 0)
# Loading the system's CAs would hold up the event loop for each message.
_tls = cache(client_tls.context)


async def send(message: Message, settings: Settings) -> None:
    """Posts the signed message to its webhook, and raises a Problem unless the answer is a success."""
    news: News = json.loads(message.body)
    body = _body(news, settings)
    headers = {"content-type": "application/json"} | _signature(message, body)
    url = message.to.webhook or ""
    seconds = settings.notification_timeout
    async with (
        http_client.new(_tls()) as client,
        http_client.posting(client, url, body, headers, seconds) as response,
    ):
        if not response.is_success:
            raise _failure(response, news, settings)


def _body(news: News, settings: Settings) -> bytes:
    return json.dumps(news | {"text": wording.chat_text(news, settings)}).encode()


def _signature(message: Message, body: bytes) -> dict[str, str]:
    now = int(time.time())
    key = base64.b64decode(message.secret.removeprefix("whsec_"))
    digest = hmac.digest(key, f"{message.uid}.{now}.".encode() + body, "sha256")
    return {
        "webhook-id": message.uid,
        "webhook-timestamp": str(now),
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }


def _failure(response: httpx.Response, news: News, settings: Settings) -> Problem:
    """Builds the error for an HTTP answer that is no success, with what the receiver asks of the next attempt."""
    cause = f"the receiver answered HTTP {response.status_code}"
    if response.status_code == HTTPStatus.GONE:
        return Gone(cause)
    wait = 0
    retry_after = response.headers.get("retry-after")
    if retry_after:
        try:
            wait = _wait(retry_after)
            cause += f", with Retry-After: {retry_after}"
        except (ValueError, OverflowError):
            cause += ", with a Retry-After that cannot be read"
    if response.status_code == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
        return TooLarge(cause, wait, json.dumps(_smaller(news, settings)))
    return Postponed(cause, wait)


def _wait(retry_after: str) -> clock.Millis:
    """Returns how long a Retry-After asks us to wait. It holds seconds or a date (RFC 9110, 10.2.3)."""
    if retry_after.isdecimal():
        return int(retry_after) * clock.SECOND
    return clock.to_millis(parsedate_to_datetime(retry_after)) - clock.now()


def _smaller(news: News, settings: Settings) -> News:
    """Shortens its lists until it is of the next smaller size. The counts stay whole."""
    size = len(_body(news, settings))
    wanted = next(one for one in _SMALLER_SIZES if one < size)
    lists = [name for name in ("opened", "closed", "certificates") if name in news]
    most = max(len(news[name]) for name in lists)
    while most and len(_body(news, settings)) > wanted:
        most //= 2
        news = news | {name: news[name][:most] for name in lists}
    return news
