"""Makes the smallest message that a schema allows, with the demo's names in it."""

import dataclasses
import typing
from datetime import UTC, date, datetime, time
from enum import Enum
from typing import Any

from osgp_ws.examples import names

_DEVICE_FIELDS = ("device_identification", "device_id")
_BY_FIELD = {
    "organisation_identification": names.ORGANISATION,
    "correlation_uid": names.UID_PLACEHOLDER,
}
_BY_TYPE = {
    bool: True,
    int: 1,
    float: 1.0,
    str: "example",
    bytes: b"example",
    date: date(2026, 1, 31),
    time: time(18),
    datetime: datetime(2026, 1, 31, 18, tzinfo=UTC),
}


def smallest(kind: type, device: str = names.DEVICE) -> Any:
    """Builds a message of this class with its required elements, and no others."""
    hints = typing.get_type_hints(kind)
    values = {}
    for field in dataclasses.fields(kind):
        hint = hints[field.name]
        if typing.get_origin(hint) is list:
            (item_kind,) = typing.get_args(hint)
            values[field.name] = [
                _value(field.name, item_kind, device) for _ in range(field.metadata.get("min_occurs", 0))
            ]
        elif field.default is dataclasses.MISSING:
            values[field.name] = _value(field.name, hint, device)
    return kind(**values)


def _value(field_name: str, kind: type, device: str) -> Any:
    if field_name in _DEVICE_FIELDS:
        return device
    if dataclasses.is_dataclass(kind):
        return smallest(kind, device)
    if issubclass(kind, Enum):
        return next(iter(kind))
    return _BY_FIELD.get(field_name, _BY_TYPE[kind])
