"""Identifications in a file or a pasted list, where a spreadsheet or a chat may have been at them."""

import re

from osgp_ws.model import fields
from osgp_ws.model.errors import Problem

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
    for accident, cause in _ACCIDENTS.items():
        if accident.fullmatch(text):
            raise Problem(f"{text[:60]!r} is {cause}")
    return fields.identification(text)
