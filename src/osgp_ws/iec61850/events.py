"""The controller's event reports, as the platform's events."""

import hashlib
from dataclasses import dataclass
from datetime import datetime

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import DeviceEvent, event_text
from osgp_ws.model.lighting.learning import BUFFER_OVERFLOW
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.messages.devices import EventType

_FIRMWARE = (
    EventType.FIRMWARE_EVENTS_ACTIVATING,
    EventType.FIRMWARE_EVENTS_DOWNLOAD_NOTFOUND,
    EventType.AUTHENTICATION_FAIL,
    EventType.FIRMWARE_EVENTS_DOWNLOAD_FAILED,
    EventType.FIRMWARE_EVENTS_DOWNLOAD_SUCCESS,
)
_TYPES = dict(
    enumerate(
        (
            EventType.DIAG_EVENTS_GENERAL,
            EventType.LIGHT_EVENTS_LIGHT_ON,
            EventType.LIGHT_EVENTS_LIGHT_OFF,
            EventType.TARIFF_EVENTS_TARIFF_ON,
            EventType.TARIFF_EVENTS_TARIFF_OFF,
            EventType.MONITOR_EVENTS_LOSS_OF_POWER,
            *_FIRMWARE,
            *_FIRMWARE,
            EventType.CA_FILE_EVENTS_ACTIVATING,
            EventType.CA_FILE_FIRMWARE_EVENTS_DOWNLOAD_NOT_FOUND,
            EventType.AUTHENTICATION_FAIL,
            EventType.CA_FILE_EVENTS_DOWNLOAD_FAILED,
            EventType.CA_FILE_EVENTS_DOWNLOAD_SUCCESS,
            EventType.NTP_SERVER_NOT_REACH,
            EventType.NTP_SYNC_ALARM_OFFSET,
            EventType.NTP_SYNC_MAX_OFFSET,
            EventType.AUTHENTICATION_FAIL,
            EventType.NTP_SYNC_SUCCESS,
        ),
        start=1,
    )
)
_TRIGGERS = {
    0: "",
    1: "light trigger (sensor trigger)",
    2: "ad-hoc trigger",
    3: "fixed time trigger",
    4: "autonomous trigger",
}


@dataclass(frozen=True)
class Report:
    code: int
    relay_address: int
    trigger: int
    time: datetime | None
    remark: str
    time_of_entry: datetime | None = None
    entry_id: bytes | None = None


@dataclass(frozen=True)
class Overflow:
    """A report's flag that the controller has had to drop events."""

    time_of_entry: datetime | None
    entry_id: bytes | None


def to_event(report: Report | Overflow, relays: list[RelayMap], now: Millis) -> DeviceEvent:
    if isinstance(report, Report):
        return _reported_event(report, relays, now)
    fingerprint = _fingerprint((BUFFER_OVERFLOW, report.time_of_entry or now, report.entry_id))
    return DeviceEvent(now, EventType.DIAG_EVENTS_GENERAL, BUFFER_OVERFLOW, 0, fingerprint)


def _fingerprint(identity: tuple[object, ...]) -> bytes:
    return hashlib.sha256(ascii([str(part) for part in identity]).encode()).digest()[:16]


def _reported_event(report: Report, relays: list[RelayMap], now: Millis) -> DeviceEvent:
    """Converts a controller's report to an event.

    A code that we do not know is kept as a general event: the device is about to forget it.
    """
    trigger = _TRIGGERS.get(report.trigger, f"trgType={report.trigger}")
    firmware = ""
    if 7 <= report.code <= 11:
        firmware = "functional firmware"
    elif 12 <= report.code <= 16:
        firmware = "security firmware"
    unknown = "" if report.code in _TYPES else f"Unknown event code {report.code}"
    remark = f"({report.remark})" if report.remark.lower() not in ("", "remark") else ""
    description = f"{'; '.join(filter(None, (unknown, trigger, firmware)))} {remark}".strip()
    indexes = {relay.address: relay.index for relay in relays} or {n: n for n in range(1, 5)}
    # A device whose clock is unset gives the epoch.
    own_time = report.time if report.time and report.time.year > 1970 else None
    moment = own_time or report.time_of_entry
    identity = (
        report.code,
        report.relay_address,
        report.trigger,
        report.remark,
        moment,
        None if own_time else report.entry_id,
    )
    return DeviceEvent(
        clock.to_millis(moment) if moment else now,
        _TYPES.get(report.code, EventType.DIAG_EVENTS_GENERAL),
        event_text(description),
        indexes.get(report.relay_address, 0),
        _fingerprint(identity),
    )
