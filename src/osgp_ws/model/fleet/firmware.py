"""Firmware files, where devices fetch them, and how an update is getting on."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from urllib.parse import quote, urlsplit

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis

# Versions, by the contract's FirmwareModuleType.
Modules = dict[str, str]
# Comes with a download, and holds them as a query string does.
VERSIONS_HEADER = "X-Firmware-Versions"

# What a URL's path may hold unescaped besides letters, digits and -._~ (RFC 3986, 3.3).
_PLAIN_IN_PATH = "/!$&'()*+,;=:@"

_PROGRESS = {
    "FIRMWARE_EVENTS_DOWNLOAD_SUCCESS": "The device has fetched the file.",
    "FIRMWARE_EVENTS_ACTIVATING": "The device is starting the new firmware.",
}
_FAILURES = {
    "FIRMWARE_EVENTS_DOWNLOAD_NOTFOUND": "The device did not find the file.",
    "FIRMWARE_EVENTS_DOWNLOAD_FAILED": "The device could not fetch the file, or rejected it.",
    "AUTHENTICATION_FAIL": "The device did not trust the file or its server.",
}
# Events bear the device's own time.
_CLOCK_SKEW = clock.MINUTE


def code_key(code: str) -> str:
    """Returns a code in the form in which codes are compared.

    Codes that are equal in this form would share a folder, so they are the same code.
    """
    return code.casefold().replace(" ", "_")


def path_key(manufacturer: str, model: str, filename: str) -> str:
    """Returns what a file is found by, below the firmware URL."""
    return f"{code_key(manufacturer)}/{code_key(model)}/{filename.replace(' ', '_')}"


@dataclass(frozen=True, slots=True)
class Location:
    """Where a device is told to fetch a file."""

    base_url: str
    file: str

    @property
    def domain(self) -> str:
        """The host to fetch from. OSLP has no field for a port, so only an unusual one is named."""
        return urlsplit(self.base_url).netloc.removesuffix(":80").removesuffix(":443")

    @property
    def path(self) -> str:
        """The path to fetch, escaped, so that a ? or # stays part of the name.

        What a client has escaped itself is kept.
        """
        escaped = re.sub("%25(?=[0-9A-Fa-f]{2})", "%", quote(self.file, safe=_PLAIN_IN_PATH))
        return f"{urlsplit(self.base_url).path}/{escaped}"

    @property
    def url(self) -> str:
        """The whole URL, with the port, as controllers have always been given it."""
        base = urlsplit(self.base_url)
        port = "" if base.port else {"http": ":80", "https": ":443"}[base.scheme]
        return f"{base.scheme}://{base.netloc}{port}{self.path}"


@dataclass(slots=True)
class Versions:
    """What a device says that it runs."""

    modules: Modules


class UpdateStatus(StrEnum):
    ORDERED = "ordered"
    FAILED = "failed"
    SILENT = "silent"
    WRONG_VERSION = "wrong version"
    INSTALLED = "installed"
    # It has come back, but the catalogue does not say which version to expect.
    UNCHECKED = "unchecked"


GONE_WRONG = (UpdateStatus.FAILED, UpdateStatus.SILENT, UpdateStatus.WRONG_VERSION)


@dataclass(slots=True, kw_only=True)
class Update:
    """The last change of firmware that a device has taken, or may have taken."""

    # None for a switch to its other image.
    path: str | None
    # The one that it is for, where the request said so and the protocol heeds it.
    module: str | None = None
    correlation_uid: str
    organisation: str
    ordered_at: Millis
    # By then it should be done, whether or not the device has registered.
    due_at: Millis
    stage: UpdateStatus = UpdateStatus.ORDERED
    note: str = "The device has not yet come back."
    # To go back to, if the device turns out not to have taken this one.
    earlier: "Update | None" = None

    @property
    def subject(self) -> str:
        return f"Update to {self.path}" if self.path else "Switch to its other image"

    @property
    def has_gone_wrong(self) -> bool:
        return self.stage in GONE_WRONG

    @property
    def is_settled(self) -> bool:
        return self.stage in (UpdateStatus.INSTALLED, UpdateStatus.UNCHECKED)

    def after_events(self, events: Iterable[tuple[Millis, str, str]]) -> "Update":
        """Returns the update as these events leave it. Each is given as its time, type and description."""
        update = self
        for at, kind, description in sorted(events, key=lambda event: event[0]):
            is_other_subject = kind == "AUTHENTICATION_FAIL" and "firmware" not in description
            if (
                self.is_settled
                or self.stage is UpdateStatus.WRONG_VERSION
                or at < self.ordered_at - _CLOCK_SKEW
                or is_other_subject
            ):
                continue
            if kind in _FAILURES:
                update = replace(update, stage=UpdateStatus.FAILED, note=_FAILURES[kind])
            elif kind in _PROGRESS:
                # A failure before it was an earlier order's, or has been overcome.
                update = replace(update, stage=UpdateStatus.ORDERED, note=_PROGRESS[kind])
        return update

    def after_silence(self, now: Millis) -> "Update":
        """Returns the update marked as silent, if it is overdue and the device has said nothing.

        A later answer overrules this.
        """
        if self.stage is not UpdateStatus.ORDERED or now < self.due_at:
            return self
        return replace(
            self, stage=UpdateStatus.SILENT, note="The device has not answered since the update was due."
        )

    def after_reading(self, reported: Modules, in_file: Mapping[str, str], is_due: bool) -> "Update":
        """Returns the update after comparing the reported versions with the file's.

        A wrong version counts only if `is_due`: once the device has restarted, or has had time enough to.
        """
        expected = {
            name: in_file[name] for name in reported if name in in_file and self.module in (None, name)
        }
        found = {name: reported[name] for name in expected} or reported
        runs = f"The device reports {' and '.join(version or 'no version' for version in found.values())}"
        if found == expected:
            return replace(self, stage=UpdateStatus.INSTALLED, note=f"{runs}, as expected.")
        if not is_due or self.stage is UpdateStatus.FAILED:
            return self
        if expected:
            note = f"{runs}, not the expected {' and '.join(expected.values())}."
            return replace(self, stage=UpdateStatus.WRONG_VERSION, note=note)
        return replace(
            self, stage=UpdateStatus.UNCHECKED, note=f"{runs}. No particular version was expected."
        )
