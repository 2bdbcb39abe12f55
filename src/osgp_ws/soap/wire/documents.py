"""The one door for XML: bytes as people and stacks really save them, to a tree."""

import codecs
import re

from lxml import etree

from osgp_ws.logs import log
from osgp_ws.model.encodings import evident_encoding
from osgp_ws.model.errors import Problem

MAX_NODES = 25_000
NO_DOCTYPE = "A DOCTYPE is not allowed in a SOAP message"

_PARSER = etree.XMLParser(
    encoding="utf-8",
    resolve_entities=False,
    load_dtd=False,
    no_network=True,
    remove_comments=True,
    remove_pis=True,
    collect_ids=False,
)
_DECLARATION = re.compile(rb"\s*<\?xml\s[^>]*?encoding\s*=\s*[\"']([^\"']{1,40})[\"']")
_DOCTYPE = re.compile(rb"(?:\s+|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL | re.IGNORECASE)
_NOT_FOR_DOCUMENTS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")


class UnreadableXml(Problem):
    pass


def parse(data: bytes, charset: str | None = None) -> etree._Element:
    """Parses XML in any usual encoding, and refuses a DOCTYPE and a document with too many nodes."""
    utf8 = _as_utf8(data, charset).lstrip()
    if not utf8:
        raise UnreadableXml("The request body is empty")
    if _DOCTYPE.match(utf8):
        raise UnreadableXml(NO_DOCTYPE)
    try:
        root = etree.fromstring(utf8, _PARSER)
    except etree.XMLSyntaxError as error:
        if error.msg.startswith("Excessive depth"):
            raise UnreadableXml("The XML is nested too deeply: the limit is 256 levels") from None
        raise UnreadableXml(f"The XML is not well-formed: {error.msg[:300]}") from None
    # lxml overlooks an error, such as an undeclared prefix, if a mere warning follows it.
    overlooked = _PARSER.error_log.filter_from_errors()
    if overlooked:
        raise UnreadableXml(f"The XML is not well-formed: {overlooked[0].message[:300]}")
    if len(utf8) > MAX_NODES and root.xpath("count(//*) + count(//@*)") > MAX_NODES:
        raise UnreadableXml(f"The XML has too many elements and attributes: the limit is {MAX_NODES}")
    return root


def outline(start: bytes) -> etree._Element | None:
    """Parses what can be made of the start of a document, to tell whether the rest is worth reading."""
    utf8 = start.decode(evident_encoding(start) or "utf-8", "replace").encode().lstrip()
    parser = etree.XMLParser(
        encoding="utf-8", recover=True, resolve_entities=False, remove_comments=True, remove_pis=True
    )
    try:
        return None if _DOCTYPE.match(utf8) else etree.fromstring(utf8, parser)
    except etree.XMLSyntaxError as error:
        log.info("the start of a large body is not XML", cause=error.msg[:300])
        return None


def _as_utf8(data: bytes, charset: str | None) -> bytes:
    """Converts a document to UTF-8.

    The bytes themselves decide, then HTTP's charset, then the XML declaration (RFC 7303).
    """
    evident = evident_encoding(data)
    if evident:
        candidates = [evident]
    else:
        declaration = _DECLARATION.match(data)
        # Tools say charset=utf-8 whatever the file holds, so a declaration that fits the bytes gets its turn.
        stated = [name for name in (charset, declaration and declaration[1].decode("latin-1")) if name]
        candidates = [_codec(name) for name in stated] or ["utf-8"]
    failure = None
    for encoding in candidates:
        try:
            text = data.decode(encoding)
            return data if encoding == "utf-8" else text.encode()
        except UnicodeError as error:
            failure = failure or f"The body is not valid {encoding}: {error}. State its real encoding"
        except LookupError:
            failure = f"The charset {encoding} is not supported"
    raise UnreadableXml(failure)


def _codec(name: str) -> str:
    try:
        codec = codecs.lookup(name).name
    except (LookupError, ValueError):
        codec = "undefined"
    if codec in _NOT_FOR_DOCUMENTS:
        raise UnreadableXml(f"The charset {name[:40]} is not supported")
    # These bytes are not wide, whatever they say: .NET declares UTF-16 on any text that was once a string.
    return "utf-8" if codec.startswith(("utf-16", "utf-32")) else codec
