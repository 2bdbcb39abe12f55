"""`Prefer: wait`, with which a client asks us to hold its call until there is something to tell."""

import re
from functools import lru_cache
from urllib.request import parse_http_list

from osgp_ws.soap.held_polls import Awaited
from osgp_ws.soap.wire.protocol import Call

_WAIT = re.compile(r'wait\s*(?:=\s*"?([0-9]{1,20})"?\s*(?:;|$)|[=;]|$)', re.IGNORECASE)


async def hold(call: Call, awaited: Awaited) -> bool:
    """Holds the call until there is news or its time is up, and returns True.

    It returns False at once if the client has not asked to wait, or no more calls can be held.
    """
    seconds = preferred_wait(call)
    held_polls = call.backend.held_polls
    if not seconds or held_polls.is_full:
        return False
    call.response_headers = ((b"preference-applied", b"wait=%d" % seconds),)
    await held_polls.wait(awaited, seconds, call.exchange.scope["half_closed"])
    return True


def preferred_wait(call: Call) -> float:
    return min(_wait_in(call.exchange.header("prefer")), call.exchange.settings.max_wait)


@lru_cache(maxsize=64)
def _wait_in(preferences: str) -> int:
    """Reads the seconds of `wait` from a Prefer header, or 0.

    By RFC 7240: a list in which names ignore case, values may be quoted, and only the first of a name counts.
    """
    wait = next(filter(None, map(_WAIT.match, parse_http_list(preferences))), None)
    return int(wait[1] or 0) if wait else 0
