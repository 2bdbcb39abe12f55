"""A form that was sent with a file in it."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, FormParser, parse_options_header

from osgp_ws.logs import log
from osgp_ws.model.errors import Problem

_MAX_PARTS = 100
# The whole body is in memory already, so no file is written to disk.
_IN_MEMORY = {"MAX_MEMORY_FILE_SIZE": math.inf}


class Upload(NamedTuple):
    name: str
    content: bytes


@dataclass
class MultipartForm:
    fields: list[tuple[str, str]] = field(default_factory=list)
    # By the name of their field.
    files: dict[str, Upload] = field(default_factory=dict)

    def add_field(self, part: Field) -> None:
        self.fields.append((_text(part.field_name), _text(part.value)))

    def add_file(self, part: File) -> None:
        """Keeps the file, unless it has no name: a browser sends such a part when no file was chosen."""
        if part.file_name:
            part.file_object.seek(0)
            self.files[_text(part.field_name)] = Upload(_text(part.file_name), part.file_object.read())


def parse(content_type: str, body: bytes) -> MultipartForm:
    """Returns the form in a multipart body.

    A body that is malformed or cut short gives an empty form, which lacks the CSRF token and so is refused.
    """
    # A part has up to two headers: Content-Disposition and Content-Type.
    if body.lower().count(b"\ncontent-") > 2 * _MAX_PARTS:
        raise Problem("The form has too many fields.")
    try:
        return _read_parts(content_type, body)
    except FormParserError as error:
        log.warning("a form cannot be read", cause=str(error)[:300])
        return MultipartForm()


def _read_parts(content_type: str, body: bytes) -> MultipartForm:
    """Parses the body. Raises FormParserError if it is malformed or cut short."""
    form = MultipartForm()
    is_complete = False

    def on_end() -> None:
        nonlocal is_complete
        is_complete = True

    _, options = parse_options_header(content_type.encode(errors="replace"))
    parser = FormParser(
        "multipart/form-data",
        on_field=form.add_field,
        on_file=form.add_file,
        on_end=on_end,
        boundary=options.get(b"boundary"),
        config=_IN_MEMORY,
    )
    parser.write(body)
    parser.finalize()
    if not is_complete:
        raise FormParserError("the closing boundary is missing")
    return form


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")
