"""A form that was sent with a file in it."""

from email import policy
from email.parser import BytesParser
from typing import NamedTuple

from osgp_ws.model.errors import Problem

_MAX_PARTS = 100


class Upload(NamedTuple):
    name: str
    content: bytes


def parse(content_type: str, body: bytes) -> tuple[list[tuple[str, str]], dict[str, Upload]]:
    """The fields, and the files by their field."""
    if body.lower().count(b"\ncontent-") > 2 * _MAX_PARTS:
        raise Problem("The form has too many fields.")
    head = f"Content-Type: {content_type}\r\n\r\n".encode(errors="replace")
    fields = []
    files = {}
    for part in BytesParser(policy=policy.compat32).parsebytes(head + body).walk():
        name = part.get_param("name", header="content-disposition")
        content = part.get_payload(decode=True)
        if not isinstance(name, str) or not isinstance(content, bytes):
            continue
        file_name = part.get_filename()
        if file_name is None:
            fields.append((name, content.decode(errors="replace")))
        elif file_name:
            files[name] = Upload(file_name, content)
    return fields, files
