"""An envelope that comes as multipart/related (RFC 2387): MTOM with XOP, or SOAP with attachments."""

import base64
import binascii
import logging
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, cast
from urllib.parse import unquote

from lxml import etree
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, MultipartState, parse_options_header

from osgp_ws.runtime.bodies import UnreadableBody

MAX_PARTS = 100

_INCLUDE = "{http://www.w3.org/2004/08/xop/include}Include"
_HEADERS = rb"[ \t]{0,80}(?:\r\n[^\r\n]{1,998}){0,64}"
_FOLD = re.compile(rb"\r\n(?=[ \t])")

# It logs each error that it raises, and the caller's fault has those.
logging.getLogger("python_multipart").setLevel(logging.ERROR)


@dataclass
class _Part:
    headers: dict[str, str] = field(default_factory=dict)
    # Views of the request's body, so that a large attachment is copied once, and only if it is used.
    pieces: list[memoryview] = field(default_factory=list)

    @property
    def identifier(self) -> str:
        return self.headers.get("content-id", "").strip("<>")

    def content(self) -> bytes:
        """Returns the part's bytes, decoded from its Content-Transfer-Encoding."""
        data = b"".join(self.pieces)
        coding = self.headers.get("content-transfer-encoding", "").lower()
        if coding in ("", "binary", "8bit", "7bit"):
            return data
        if coding == "quoted-printable":
            return binascii.a2b_qp(data)
        if coding != "base64":
            raise UnreadableBody(f"The Content-Transfer-Encoding {coding[:40]} is not supported: use binary")
        try:
            return binascii.a2b_base64(data)
        except binascii.Error as error:
            raise UnreadableBody(f"The part <{self.identifier[:100]}> is not valid base64: {error}") from None


class Package(NamedTuple):
    """A request's body: the envelope, how that is labelled, and what is attached to it."""

    envelope: bytes
    media_type: str
    charset: str | None
    is_multipart: bool
    attachments: list[_Part]

    def include(self, body: etree._Element, binary_tags: Container[object]) -> dict[etree._Element, bytes]:
        """Resolves references to attachments. Binary fields stay empty, and their bytes are returned."""
        binary = {}
        room = sum(len(piece) for part in self.attachments for piece in part.pieces)
        for element in [one for one in body.iter() if one.tag != _INCLUDE]:
            reference = _take_reference(element, element.tag in binary_tags)
            if reference is None:
                continue
            content = self._referred_to(reference).content()
            # Or a small request could repeat one attachment until it fills our memory.
            room = room - len(content)
            if room < 0:
                raise UnreadableBody(f"The attachment {reference[:100]} is included more than once")
            if element.tag in binary_tags:
                binary[element] = content
            else:
                element.text = base64.b64encode(content).decode()
        return binary

    def _referred_to(self, reference: str) -> _Part:
        # A cid: URL is percent-encoded and a Content-ID is not (RFC 2392), but some stacks encode both.
        names = (unquote(reference[4:]), reference[4:]) if reference.lower().startswith("cid:") else ()
        for part in self.attachments:
            if part.identifier in names or part.headers.get("content-location") == reference:
                return part
        raise UnreadableBody(f"The envelope refers to {reference[:100]!r}, which is not attached")


def _take_reference(element: etree._Element, is_binary: bool) -> str | None:
    """Takes the reference to an attachment out of an element and returns it, or None if it has none."""
    text = (element.text or "").strip()
    include = element.find(_INCLUDE)
    if include is not None:
        if len(element) > 1 or text or (include.tail or "").strip():
            raise UnreadableBody(f"An xop:Include must be all that {etree.QName(element).localname} holds")
        element.remove(include)
        reference = include.get("href", "")
    elif is_binary and text.startswith("cid:"):
        reference = text
    elif "href" in element.attrib and not (text or len(element)):
        reference = element.attrib.pop("href")
    else:
        return None
    element.text = None
    return reference


def unpack(body: bytes, content_type: str) -> Package:
    """Finds the envelope in a body, and in a multipart body its attachments too."""
    media_type, parameters = _content_type(content_type)
    attachments = []
    is_multipart = media_type == "multipart/related"
    if is_multipart:
        attachments = _parts(body, parameters.get("boundary", ""))
        start = parameters.get("start", "").strip("<>")
        root = next((part for part in attachments if start in ("", part.identifier)), None)
        if root is None:
            raise UnreadableBody(f"The multipart body has no root part{start and f' <{start[:100]}>'}")
        attachments.remove(root)
        body = root.content()
        media_type, parameters = _content_type(root.headers.get("content-type", parameters.get("type", "")))
    if media_type.startswith("multipart/"):
        raise UnreadableBody(
            f"The Content-Type must be text/xml or multipart/related, not {media_type[:100]}"
        )
    if media_type == "application/xop+xml":
        media_type = _content_type(parameters.get("type", ""))[0]
    return Package(body, media_type, parameters.get("charset"), is_multipart, attachments)


def first_part(start: bytes, content_type: str) -> tuple[bytes, bool]:
    """Returns as much of the first part as the start of a body has, and whether that is all of it."""
    media_type, parameters = _content_type(content_type)
    if media_type != "multipart/related":
        return start, False
    delimiter = b"--" + parameters.get("boundary", "").encode("latin-1")
    content, end, _ = start.partition(delimiter)[2].partition(b"\r\n\r\n")[2].partition(b"\r\n" + delimiter)
    return content, bool(end)


@lru_cache(maxsize=64)
def _content_type(header: str) -> tuple[str, Mapping[str, str]]:
    media_type, parameters = parse_options_header(header)
    return media_type.decode("latin-1").strip(), {
        name.decode("latin-1").lower(): value.decode("latin-1").strip("'" if name == b"charset" else "")
        for name, value in parameters.items()
    }


def _parts(body: bytes, boundary: str) -> list[_Part]:
    """Splits a multipart body into its parts, or raises UnreadableBody with the likely cause."""
    if not boundary:
        raise UnreadableBody("The Content-Type multipart/related needs a boundary parameter")
    parts: list[_Part] = []
    name = bytearray()
    value = bytearray()

    def begin_part() -> None:
        if len(parts) == MAX_PARTS:
            raise UnreadableBody(f"The multipart body has too many parts: the limit is {MAX_PARTS}")
        parts.append(_Part())

    def end_header() -> None:
        parts[-1].headers[name.decode("latin-1").lower()] = value.decode("latin-1").strip()
        del name[:], value[:]

    def add_data(data: bytes, start: int, end: int) -> None:
        # Unfolding moves nothing, so its copy of the body need not be kept.
        parts[-1].pieces.append(memoryview(body if data is unfolded else data)[start:end])

    delimiter = b"--" + boundary.encode("latin-1")
    unfolded = _unfolded(body, delimiter)
    try:
        parser = MultipartParser(
            boundary,
            {
                "on_part_begin": begin_part,
                "on_header_field": lambda data, start, end: name.extend(data[start:end]),
                "on_header_value": lambda data, start, end: value.extend(data[start:end]),
                "on_header_end": end_header,
                "on_part_data": add_data,
            },
            max_header_count=32,
        )
        parser.write(unfolded)
        problem = None if parser.state == MultipartState.END else f"it does not end with --{boundary}--"
    except FormParserError as error:
        problem = str(error)
    if problem:
        if delimiter not in body:
            problem = f"the boundary {boundary[:100]} does not occur in it"
        elif delimiter + b"\n" in body:
            problem = "its boundaries and headers must end in CR LF, not in LF alone"
        raise UnreadableBody(f"The multipart body cannot be read: {problem}")
    return parts


def _unfolded(body: bytes, delimiter: bytes) -> bytes:
    """Joins the headers that run on over several lines.

    MIME allows those and JavaMail writes them, but the parser refuses them.
    """
    copy = None
    for head in islice(re.finditer(re.escape(delimiter) + _HEADERS, body), MAX_PARTS):
        if _FOLD.search(head[0]):
            copy = copy or bytearray(body)
            copy[head.start() : head.end()] = _FOLD.sub(b"  ", head[0])
    return cast(bytes, copy or body)
