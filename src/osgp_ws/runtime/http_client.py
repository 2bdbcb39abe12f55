"""Posts to other people's HTTP servers."""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import httpx

from osgp_ws.model.errors import Problem


def new(tls: ssl.SSLContext) -> httpx.AsyncClient:
    """Creates an HTTP client.

    Its pool has no limit, so that no call waits for another's connection. The callers bound their number.
    """
    limits = httpx.Limits(max_connections=None)
    return httpx.AsyncClient(verify=tls, limits=limits, timeout=None, trust_env=False)


@asynccontextmanager
async def posting(
    client: httpx.AsyncClient, url: str, body: bytes, headers: dict[str, str], seconds: float
) -> AsyncIterator[httpx.Response]:
    """Gives the answer with its body unread. A call that fails or outlasts `seconds` is a Problem."""
    try:
        async with (
            asyncio.timeout(seconds),
            client.stream("POST", url, content=body, headers=headers) as response,
        ):
            yield response
    except TimeoutError:
        raise Problem(f"no answer within {seconds:g} s") from None
    # A host name that IDNA cannot encode is a UnicodeError.
    except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
        raise Problem(f"{type(error).__name__}: {_cause(error)}") from None


def _cause(error: BaseException) -> str:
    """Puts an error into words. httpx gives some errors no text, such as that of a connection that was reset."""
    earlier = error.__cause__ or error.__context__
    return str(error) or (_cause(earlier) if earlier else "the connection broke")
