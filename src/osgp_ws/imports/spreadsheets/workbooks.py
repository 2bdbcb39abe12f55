"""Reads workbooks (.xlsx, .ods, .xls) as people see them, in a separate process with limited memory and time."""

import io
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

from pydantic import TypeAdapter

from osgp_ws.imports.spreadsheets.worksheets import Worksheet
from osgp_ws.model.errors import Problem

_ZIP_MARK = b"PK\x03\x04"
# The first bytes of a workbook. The second mark is that of .xls files and of workbooks with a password.
MARKS = (_ZIP_MARK, b"\xd0\xcf\x11\xe0")
MAX_BYTES = 100_000_000
_MAX_UNPACKED_BYTES = 1_000_000_000
_MAX_PACKING_RATIO = 500
_READER = Path(__file__).with_name("workbook_reader.py")
_TOO_LARGE = "it is too large, or has a stray cell far from the others"


def sheets(name: str, content: bytes) -> dict[str, Worksheet]:
    """Returns a workbook's visible sheets that are not empty, by name.

    Raises a Problem if it cannot be read.
    """
    answer = _reason_not_to_open(content) or _run_reader(content)
    if isinstance(answer, str):
        raise Problem(f"cannot read the workbook {name}: {answer}. Mend that, or save it as CSV")
    return answer


def _run_reader(content: bytes) -> dict[str, Worksheet] | str:
    """Runs the reader process. Returns the sheets, or a text that says why they cannot be read."""
    process = subprocess.run([sys.executable, "-P", _READER], input=content, capture_output=True)
    if not process.returncode:
        return TypeAdapter[dict[str, Worksheet] | str](dict[str, Worksheet] | str).validate_json(
            process.stdout
        )
    if b"MemoryError" in process.stderr:
        return _TOO_LARGE
    if process.returncode < 0:
        # That is how the limits on memory and time end it.
        return f"{_TOO_LARGE} (its reader was stopped: {signal.strsignal(-process.returncode)})"
    _, _, last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")
    return f"it may be damaged ({last_line[:200]})"


def _reason_not_to_open(content: bytes) -> str | None:
    """Returns why the workbook should not even be opened, or None. It may be too large, also unpacked."""
    if len(content) > MAX_BYTES:
        return _TOO_LARGE
    if not content.startswith(_ZIP_MARK):
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        return f"it is damaged ({error})"
    return _TOO_LARGE if unpacked > min(_MAX_UNPACKED_BYTES, len(content) * _MAX_PACKING_RATIO) else None
