"""Elements to message classes and back, driven by tables read from the classes' own fields."""

import base64
import dataclasses
import re
import sys
import types
import typing
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, time, timedelta, timezone
from enum import StrEnum
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeVar

from lxml import etree

from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.model.messages import common
from osgp_ws.soap.wire import contract
from osgp_ws.soap.wire.contract import Family

T = TypeVar("T")

MAX_LISTED_PROBLEMS = 50

_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
_DATE_TIME = re.compile(r"(-?\d+)-(\d\d)-(\d\d)T(\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:Z|([+-])(\d\d):(\d\d))?")
_NEEDS_CARE = re.compile("[&<>\r\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}


class SchemaViolation(Problem):
    def __init__(self, problems: list[str]) -> None:
        super().__init__(" ".join(problems))
        self.problems = problems


class _Field(NamedTuple):
    attribute: str
    namespace: str
    name: str
    kind: Any
    is_list: bool


def namespace_of(kind: type) -> str:
    return str(sys.modules[kind.__module__].__NAMESPACE__)


@cache
def _fields(kind: type) -> list[_Field]:
    """Lists a message class's fields, each with its element's name and namespace and its type."""
    hints = typing.get_type_hints(kind)
    found = []
    for field in dataclasses.fields(kind):
        hint = hints[field.name]
        inner = next((arg for arg in typing.get_args(hint) if arg is not types.NoneType), hint)
        # Only inherited and nested fields state a namespace.
        namespace = field.metadata.get("namespace") or namespace_of(kind)
        name = field.metadata.get("name", field.name)
        found.append(_Field(field.name, namespace, name, inner, typing.get_origin(hint) is list))
    return found


@cache
def binary_tags(kind: type) -> set[str]:
    """Returns the tags of a message's base64Binary elements, at any depth."""
    kinds = [kind]
    for one in kinds:
        kinds += {nested for _, _, nested, _ in _readers(one).values() if nested and nested not in kinds}
    return {tag for one in kinds for tag, reader in _readers(one).items() if reader[3] is base64.b64decode}


def read(
    element: etree._Element,
    kind: type[T],
    family: Family,
    *,
    is_large: bool = False,
    binary: Mapping[etree._Element, bytes] | None = None,
) -> T:
    """Validates and decodes a top-level element. `binary` has the content of those that came attached."""
    schema = contract.schema(family)
    problems = _problems(schema, element, is_large)
    if problems:
        _tidy(element, {tag for problem in problems for tag in re.findall("^Element '(.*?)'", problem)})
        problems = _problems(schema, element, is_large)
        if problems:
            raise SchemaViolation([_readable(problem, element) for problem in problems[:MAX_LISTED_PROBLEMS]])
    result: T = _decode(element, kind, binary)
    return result


def _problems(schema: etree.XMLSchema, element: etree._Element, is_large: bool) -> list[str]:
    """Lists the ways in which an element breaks the schema."""
    if not is_large:
        return [] if schema.validate(element) else [entry.message for entry in schema.error_log]
    # On a tree, lxml counts the siblings before each faulty node, which takes seconds for thousands.
    parser = etree.XMLParser(schema=schema, resolve_entities=False)
    try:
        etree.fromstring(etree.tostring(element, with_tail=False), parser)
    except etree.XMLSyntaxError as error:
        return [entry.message for entry in parser.error_log] or [error.msg]
    return []


def _tidy(root: etree._Element, faulty_tags: set[str]) -> None:
    """Forgives what stacks and editors add without meaning anything: padding, xsi:type and xsi:nil."""
    for element in list(root.iter()):
        element.attrib.pop(f"{_XSI}type", "")
        is_nil = element.attrib.pop(f"{_XSI}nil", "").strip() in ("true", "1")
        parent = element.getparent()
        if is_nil and element is not root and parent is not None:
            parent.remove(element)
        elif element.tag in faulty_tags and element.text:
            element.text = element.text.strip(" \t\r\n")


def _readable(message: str, root: etree._Element) -> str:
    """Shortens a schema error, and takes out the request's own namespace.

    That one hides the point, while any other may be the point.
    """
    plain = message.replace(f"{{{etree.QName(root).namespace}}}", "")
    return plain if len(plain) <= 1000 else f"{plain[:700]} ... {plain[-250:]}"


@cache
def _readers(kind: type) -> dict[str, tuple[str, bool, Any, Callable[[str], Any]]]:
    table = {}
    for field in _fields(kind):
        nested = field.kind if dataclasses.is_dataclass(field.kind) else None
        for family in contract.FAMILIES:
            tag = f"{{{family.translate(field.namespace)}}}{field.name}"
            table[tag] = (field.attribute, field.is_list, nested, _from_text(field.kind))
    return table


def _from_text(kind: Any) -> Any:
    # A value has passed the schema by then, and calling an enum is slow.
    is_enum = issubclass(kind, StrEnum)
    return {one.value: one for one in kind}.__getitem__ if is_enum else _FROM_TEXT.get(kind, kind)


def _decode(element: etree._Element, kind: Any, binary: Mapping[etree._Element, bytes] | None) -> Any:
    """Builds a message of this class from an element that has passed the schema."""
    readers = _readers(kind)
    values = dict[str, Any]()
    for child in element:
        attribute, is_list, nested, from_text = readers[child.tag]  # type: ignore[index]
        try:
            value = _decode(child, nested, binary) if nested else from_text(child.text or "")
        except (ValueError, OverflowError, KeyError) as error:
            raise SchemaViolation([f"Element '{etree.QName(child).localname}': {error}."]) from None
        if binary:
            value = binary.get(child, value)
        if is_list:
            values.setdefault(attribute, []).append(value)
        else:
            values[attribute] = value
    return kind(**values)


@lru_cache(maxsize=256)
def read_date_time(text: str) -> datetime:
    """Keeps the value's own offset, since daylight-saving rules are taken as written. No zone means UTC."""
    match = _DATE_TIME.fullmatch(text.strip())
    if match is None:
        raise ValueError("not an xsd:dateTime")
    year, month, day, hour, minute, second = map(int, match.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = match.groups()[6:]
    if not 1 <= year <= 9999:
        raise ValueError("the year must be from 0001 to 9999")
    zone = UTC
    if sign:
        offset = timedelta(hours=int(zone_hours), minutes=int(zone_minutes))
        zone = timezone(-offset if sign == "-" else offset)
    microsecond = int((fraction or "")[:6].ljust(6, "0"))
    # Added, because 24:00:00 is the start of the next day.
    return datetime(year, month, day, 0, minute, second, microsecond, zone) + timedelta(hours=hour)


def _read_date(text: str) -> date:
    """Reads an xsd:date as written, whatever its zone."""
    day = re.sub(r"(?:Z|[+-]\d\d:\d\d)$", "", text.strip())
    return read_date_time(f"{day}T00:00:00").date()


_FROM_TEXT: dict[type, Callable[[str], Any]] = {
    bool: lambda text: text.strip() in ("true", "1"),
    datetime: read_date_time,
    date: _read_date,
    time: lambda text: read_date_time(f"2000-01-01T{text.strip()}").timetz(),
    bytes: base64.b64decode,
}


def escape(text: str) -> str:
    """Escapes text for XML. A character that XML cannot hold, which a device may send, becomes U+FFFD."""
    # Nearly every text needs no care, and these tests are several times faster than the pattern.
    if text.isprintable() and "&" not in text and "<" not in text and ">" not in text:
        return text
    return _NEEDS_CARE.sub(lambda match: _ESCAPES.get(match[0], "\ufffd"), text)


_TO_TEXT: dict[type, Callable[[Any], str]] = {
    bool: lambda value: "true" if value else "false",
    int: str,
    float: repr,
    date: date.isoformat,
    time: time.isoformat,
    datetime: clock.format_datetime,
    bytes: lambda value: base64.b64encode(value).decode(),
}


def write(message: object, family: Family) -> str:
    """Writes a message as a top-level element, with the prefixes that GXF uses."""
    kind: type = type(message)
    start, end = _root_tags(kind, family)
    parts = [start]
    _encode(message, parts)
    parts.append(end)
    return "".join(parts)


def _prefix(namespace: str) -> str:
    return "ns3" if namespace == common.__NAMESPACE__ else "ns2"


@cache
def _root_tags(kind: type, family: Family) -> tuple[str, str]:
    namespaces = {_prefix(namespace): namespace for namespace in (namespace_of(kind), common.__NAMESPACE__)}
    declarations = "".join(f' xmlns:{prefix}="{family.translate(uri)}"' for prefix, uri in namespaces.items())
    name = f"{_prefix(namespace_of(kind))}:{kind.__name__}"
    return f"<{name}{declarations}>", f"</{name}>"


@cache
def _writers(kind: type) -> list[tuple[str, bool, str, str, Any, Callable[[Any], str] | None]]:
    """Lists for each field its attribute, whether it repeats, its two tags, its type, and how it becomes text."""
    return [
        (
            field.attribute,
            field.is_list,
            f"<{_prefix(field.namespace)}:{field.name}>",
            f"</{_prefix(field.namespace)}:{field.name}>",
            field.kind,
            None if dataclasses.is_dataclass(field.kind) else _TO_TEXT.get(field.kind, escape),
        )
        for field in _fields(kind)
    ]


def _typed(start: str, kind: type) -> str:
    """Returns the start tag of an element whose value is of a derived type."""
    return f'{start[:-1]} xmlns:xsi="{_XSI[1:-1]}" xsi:type="{_prefix(namespace_of(kind))}:{kind.__name__}">'


def _encode(message: object, parts: list[str]) -> None:
    """Appends the XML of a message's fields to `parts`."""
    kind: type = type(message)
    for attribute, is_list, start, end, declared, to_text in _writers(kind):
        value = getattr(message, attribute)
        if value is None:
            continue
        items = value if is_list else (value,)
        for item in items:
            if to_text:
                parts += (start, to_text(item), end)
                continue
            parts.append(start if type(item) is declared else _typed(start, type(item)))
            _encode(item, parts)
            parts.append(end)
