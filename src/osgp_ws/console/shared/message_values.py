"""The values in a request or a result, as lines of text."""

import dataclasses
import json
from datetime import datetime
from typing import Any

from osgp_ws.lighting import relay_words
from osgp_ws.model import clock
from osgp_ws.model.lighting.relays import RelayState
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.protocols.device_values import plain_text


def values_of(message: Any) -> list[tuple[str, list[str]]]:
    """Returns a message's given fields by their SOAP names, each with a line for each of its values.

    The fields of a nested configuration are listed as the message's own. The device's name is left out.
    """
    rows = []
    for field in dataclasses.fields(message):
        value = getattr(message, field.name)
        if field.name == "configuration" and value:
            rows += values_of(value)
        elif value not in (None, []) and field.name != "device_identification":
            soap_name = field.metadata.get("name") or field.name.title().replace("_", "")
            rows.append((str(soap_name), _lines(value)))
    return rows


def _lines(value: Any) -> list[str]:
    """Returns a line for each item of a list or each relay of a relay map, and one line for any other value."""
    items = getattr(value, "relay_map", value)
    if isinstance(items, list):
        return [_text(item) for item in items]
    return [_text(items)]


def _joined(lines: list[str]) -> str:
    """Joins the lines with "and". Brackets show where a value with parts of its own ends."""
    return " and ".join(f"({line})" if ", " in line else line for line in lines)


def _text(value: Any) -> str:
    """Returns one value of a message as one line of text."""
    if isinstance(value, RelayMap):
        alias = f" ({value.alias})" if value.alias else ""
        return f"{value.index}: {value.relay_type} at address {value.address}{alias}"
    if isinstance(value, RelayState):
        return relay_words.reported(value)
    if dataclasses.is_dataclass(value):
        return ", ".join(f"{name} {_joined(lines)}" for name, lines in values_of(value) if any(lines))
    if isinstance(value, datetime):
        return clock.format_datetime(value)
    if isinstance(value, dict):
        return json.dumps(value)
    return plain_text(value)
