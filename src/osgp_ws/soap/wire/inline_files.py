"""Takes a large base64 text out of an envelope, which as a tree would cost several copies of it.

expat does this because it says where in the bytes an element is. All the rest is still for `documents`.
"""

import asyncio
import binascii
import io
import re
from xml.parsers import expat

from osgp_ws.model.encodings import evident_encoding
from osgp_ws.runtime.bodies import UnreadableBody
from osgp_ws.soap.wire.documents import NO_DOCTYPE, UnreadableXml

_SLICE_BYTES = 131_072
# A real pause: a loop that never rests starves the store's threads of the interpreter.
_PAUSE_SECONDS = 0.001
_PADDING = re.compile(rb"\s*")
# Markup and base64 are ASCII, so one narrow encoding reads them as well as another.
_ENCODINGS = {None: "iso-8859-1", "utf-8-sig": "utf-8"}


async def take_out(envelope: bytes, namespace: str, name: str, limit: int) -> tuple[bytes, bytes]:
    """Returns the envelope with its first such element emptied, and that element's decoded content.

    The rest of the envelope may have `limit` bytes at most.
    """
    encoding = evident_encoding(envelope)
    padding = None if encoding else _PADDING.match(envelope)
    document = memoryview(envelope)[padding.end() if padding else 0 :]
    cutter = _Cutter(expat.ParserCreate(_ENCODINGS.get(encoding, "utf-16"), " "), f"{namespace} {name}")
    try:
        for offset in range(0, len(document), _SLICE_BYTES):
            fed = min(offset + _SLICE_BYTES, len(document))
            cutter.parser.Parse(document[offset:fed], fed == len(document))
            cut_out = (cutter.end or fed) - cutter.start if cutter.start else 0
            if fed - cut_out > limit:
                raise UnreadableBody(f"The envelope is too large: without {name}, the limit is {limit} bytes")
            await asyncio.sleep(_PAUSE_SECONDS)
    except expat.ExpatError as error:
        raise UnreadableXml(f"The XML is not well-formed: {error}") from None
    except binascii.Error as error:
        raise UnreadableBody(f"{name} is not valid base64: {error}") from None
    finally:
        # Its handlers refer back to the cutter, which would leave the file to the collector.
        del cutter.parser
    return bytes(document[: cutter.start]) + document[cutter.end :], cutter.content.getvalue()


class _Cutter:
    def __init__(self, parser: expat.XMLParserType, name: str) -> None:
        self.parser = parser
        self._name = name
        # Where the element's text is, once known.
        self.start = self.end = 0
        self.content = io.BytesIO()
        self._undecoded = b""
        self._is_inside = False
        parser.StartElementHandler = self._open
        parser.EndElementHandler = self._close
        parser.StartCdataSectionHandler = self._begin
        parser.CharacterDataHandler = self._text
        parser.StartDoctypeDeclHandler = self._refuse_doctype

    def _refuse_doctype(self, *_: object) -> None:
        raise UnreadableXml(NO_DOCTYPE)

    def _open(self, name: str, _: object) -> None:
        if self._is_inside:
            raise binascii.Error("it holds an element")
        self._is_inside = name == self._name and not self.start

    def _begin(self) -> None:
        if self._is_inside and not self.start:
            self.start = self.parser.CurrentByteIndex
            # Only now, since buffered text has no position. It spares us a call for each line.
            self.parser.buffer_text = True

    def _text(self, text: str) -> None:
        """Decodes the next stretch of the element's base64."""
        if self._is_inside:
            self._begin()
            data = self._undecoded + text.encode().translate(None, b" \t\r\n")
            # The last four always wait, so that padding is valid only at the very end.
            ready = max(len(data) - 1, 0) // 4 * 4
            if data.find(b"=", 0, ready) >= 0:
                raise binascii.Error("it goes on after its padding")
            self.content.write(binascii.a2b_base64(data[:ready], strict_mode=True))
            self._undecoded = data[ready:]

    def _close(self, _: str) -> None:
        if self._is_inside and self.start:
            self.end = self.parser.CurrentByteIndex
            self.content.write(binascii.a2b_base64(self._undecoded, strict_mode=True))
        self._is_inside = False
