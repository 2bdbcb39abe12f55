"""Manufacturers, their models and the firmware files for those, and the rules for their names."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from osgp_ws.model import errors
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.firmware import Modules

# The contract's limits.
MAX_MANUFACTURER_CODE = 4
MAX_MANUFACTURER_NAME = 50
MAX_TEXT = 255
# The field of FirmwareModuleData for each FirmwareModuleType that a file can hold.
MODULE_FIELDS = {
    "COMMUNICATION": "module_version_comm",
    "FUNCTIONAL": "module_version_func",
    "MODULE_ACTIVE": "module_version_ma",
    "M_BUS": "module_version_mbus",
    "SECURITY": "module_version_sec",
    "M_BUS_DRIVER_ACTIVE": "module_version_mbus_driver_active",
    "SIMPLE_VERSION_INFO": "module_version_simple",
}


class Declined(Problem):
    """A change that the catalogue declines.

    A SOAP client gets no fault, but `NOT OK` with GXF's `description`.
    """

    def __init__(self, description: str, reason: str) -> None:
        super().__init__(reason)
        self.description = description


@dataclass(slots=True)
class Manufacturer:
    code: str
    name: str
    use_prefix: bool = False
    id: int = 0


class Model(NamedTuple):
    manufacturer: str
    code: str
    description: str | None = None

    def __str__(self) -> str:
        return f"{self.manufacturer}/{self.code}"


@dataclass(slots=True, kw_only=True)
class Firmware:
    """The record of a firmware file. The catalogue fills in the fields from `id` on."""

    filename: str
    models: list[Model]
    modules: Modules = field(default_factory=dict)
    description: str | None = None
    push_to_new_devices: bool = False
    active: bool = True
    identification: str = ""
    id: int = 0
    sha256: str = ""
    size: int = 0
    created_at: Millis = 0

    @property
    def paths(self) -> list[str]:
        """The file's path for each model.

        A client gives one as FirmwareIdentification, which has no spaces.
        """
        return [f"{model}/{self.filename}".replace(" ", "_") for model in self.models]


def is_name(text: str) -> bool:
    """Returns whether the text can only ever be one segment of a path, also on a device that saves the file."""
    is_plain = text.isprintable() and not any(part in text for part in ("/", "\\", ".."))
    return is_plain and text.strip() not in ("", ".")


def cut_to_fit(description: str | None) -> str | None:
    """Returns as much of a description as an answer has room for. One from GXF's database is stored whole."""
    return description and description[:MAX_TEXT]


def check_text(label: str, text: str | None, limit: int = MAX_TEXT) -> None:
    """Raises a validation error if the text is too long. `label` names the field in its message."""
    if text and len(text) > limit:
        raise errors.invalid(f"{label} must have at most {limit} characters.")


def check_name(label: str, text: str, limit: int = MAX_TEXT) -> None:
    """Raises a validation error if the text is too long, or cannot be one segment of a path."""
    if not is_name(text):
        raise errors.invalid(f"{label} must be a name without /, a backslash, .. or control characters.")
    check_text(label, text, limit)


def check_fetchable(path: str) -> None:
    """Raises a validation error if the path has something in it that a URL takes for an escape, as %20."""
    escape = re.search("%[0-9A-Fa-f]{2}", path)
    if escape:
        raise errors.invalid(
            f"No device could fetch {path}: in a URL, {escape[0]} stands for another character."
        )


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise errors.invalid(f"The file is too large: OSGP_WS_MAX_FIRMWARE_BYTES is {limit}.")
