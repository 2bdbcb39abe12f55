"""The check on a file that a command is about to write."""

import os
from pathlib import Path

from osgp_ws.model.errors import Problem


def require_new_file(file: Path) -> None:
    """Raises if the file exists or cannot be created, so that the audit trail is not told of it in vain."""
    if file.exists():
        raise Problem(f"{file} exists already")
    if not file.parent.is_dir():
        raise Problem(f"{file}: there is no folder {file.parent}")
    if not os.access(file.parent, os.W_OK):
        raise Problem(f"{file}: cannot write to the folder {file.parent}")
