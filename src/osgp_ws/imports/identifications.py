"""Checks identifications from a file or a pasted list, which a spreadsheet or a chat program may have mangled."""

import re

from osgp_ws.model import fields
from osgp_ws.model.errors import Problem

# What a mangled identification looks like, and the words that explain it.
_ACCIDENTS = {
    # With a point or a sign, since 12E4 may be hexadecimal.
    re.compile(r"[0-9]+(?:[.,][0-9]+E[+-]?|E\+)[0-9]{1,3}", re.IGNORECASE): (
        "a number that a spreadsheet has rounded. Format the column as text, and enter the digits again"
    ),
    re.compile(r"(?:```|~~~).*"): "a code fence that was pasted along. Delete that line",
    re.compile(r"`.*`"): "in backticks that were pasted along. Delete them",
    re.compile(r"#(?:N/A|NV|[A-Z/0]+[!?]|#+)|Err:[0-9]{3}"): "a spreadsheet's error, in place of a value",
}


def checked(text: str) -> str:
    """Returns the text as an identification. Raises a Problem if it is mangled or not valid."""
    for pattern, explanation in _ACCIDENTS.items():
        if pattern.fullmatch(text):
            raise Problem(f"{text[:60]!r} is {explanation}")
    return fields.identification(text)
