"""Reads stored requests. A fleet is mostly asked one thing, which is then read and translated once."""

from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from osgp_ws.model import stored
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.declaration import Operation

# What drivers have made of a request's content, by a key of their own.
Shared = dict[Hashable, Any]


def load(operation: Operation, payload: str, device: str) -> tuple[Command, Shared]:
    """Requests that differ only in their device share their parts, so nobody may change those."""
    # A quote within a value is escaped, so only the field itself can match.
    nameless = payload.replace(f'"device_identification":"{device}"', '"device_identification":"any"', 1)
    command, shared = _content(operation, nameless)
    return replace(command, device_identification=device), shared


@lru_cache(maxsize=32)
def _content(operation: Operation, payload: str) -> tuple[Any, Shared]:
    return stored.load(operation.request, payload), {}
