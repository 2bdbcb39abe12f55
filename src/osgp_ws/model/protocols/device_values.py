"""A configuration in a device's own terms, in which what it was sent and what it reports can be compared.

SOAP values cannot be: they come back with another year, a rounded offset or a relay type that was never sent.
"""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from osgp_ws.model.messages.configuration import Configuration

# Settings by a protocol's own names for them (its "terms"), with JSON values.
DeviceValues = dict[str, Any]
# A formatter puts these into words. All other texts are the device's own value, with its unit.
_PUT_INTO_WORDS = ("SummerTimeDetails", "WinterTimeDetails")


@dataclass(slots=True)
class ConfigurationReading:
    """The result of GetConfiguration."""

    configuration: Configuration
    # What the device really sent, and the protocol's defaults for what it left out.
    terms: DeviceValues
    defaults: DeviceValues = dataclasses.field(default_factory=dict)

    @property
    def held(self) -> DeviceValues:
        return self.defaults | self.terms


class ValueFormatter(Protocol):
    def label(self, term: str) -> str:
        """Returns the SOAP element that the term comes from."""

    def text(self, term: str, value: Any) -> str:
        """Returns the value for people, in the device's unit."""


@dataclass(frozen=True, slots=True)
class Comparison:
    field: str
    asked: str | None
    reported: str | None
    differs: bool
    # As the device has them, such as 0360100. Protocols differ in that, so equal words are the same change.
    asked_raw: str | None = dataclasses.field(default=None, compare=False)
    reported_raw: str | None = dataclasses.field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{self.field} is {self.reported or 'not reported'} instead of {self.asked}"


def differing(asked: DeviceValues, held: DeviceValues) -> list[str]:
    return [term for term, value in asked.items() if held.get(term) != value]


def side_by_side(formatter: ValueFormatter, asked: DeviceValues, held: DeviceValues) -> list[Comparison]:
    """Puts each value that was asked for beside the one that the device holds, both in words."""

    def text(terms: DeviceValues, term: str) -> str | None:
        return formatter.text(term, terms[term]) if term in terms else None

    def raw(terms: DeviceValues, term: str) -> str | None:
        if term in terms and formatter.label(term) in _PUT_INTO_WORDS:
            return plain_text(terms[term]) or "empty"
        return text(terms, term)

    different = differing(asked, held)
    return [
        Comparison(
            field=formatter.label(term),
            asked=text(asked, term),
            reported=text(held, term),
            differs=term in different,
            asked_raw=raw(asked, term),
            reported_raw=raw(held, term),
        )
        for term in asked | held
    ]


def differences(formatter: ValueFormatter, asked: DeviceValues, held: DeviceValues) -> list[Comparison]:
    different = differing(asked, held)
    return side_by_side(formatter, only(different, asked), only(different, held))


def only(names: Iterable[str], terms: DeviceValues) -> DeviceValues:
    return {name: terms[name] for name in names if name in terms}


def plain_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
