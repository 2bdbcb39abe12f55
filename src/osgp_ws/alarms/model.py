"""What needs an operator, and the events that say so."""

from dataclasses import dataclass, field
from enum import StrEnum
from urllib.parse import urlsplit

from osgp_ws.model.clock import Millis
from osgp_ws.model.messages.devices import EventType


class AlarmKind(StrEnum):
    """The gravest first."""

    DARK_AT_NIGHT = "dark_at_night"
    POWER_LOST = "power_lost"
    SHORT_CIRCUIT = "short_circuit"
    DOOR_OPEN = "door_open"
    RELAY_FAULT = "relay_fault"
    LAMP_FAULT = "lamp_fault"
    SECURITY = "security"
    UNREACHABLE = "unreachable"
    SCHEDULE_INCOMPLETE = "schedule_incomplete"
    SCHEDULE_OVERDUE = "schedule_overdue"
    FIRMWARE_FAILED = "firmware_failed"
    CLOCK_UNSET = "clock_unset"
    MEMORY_FAULT = "memory_fault"
    EVENT_FLOOD = "event_flood"
    LOCAL_MODE = "local_mode"
    LIT_BY_DAY = "lit_by_day"

    @property
    def in_words(self) -> str:
        return self.replace("_", " ")


class ReminderKind(StrEnum):
    """What a subscription can hear of besides the alarms of devices."""

    CERTIFICATE_EXPIRING = "certificate_expiring"


class CertificateRole(StrEnum):
    SERVER = "server"
    SERVER_CHAIN = "server_chain"
    CA = "ca"
    CLIENT = "client"
    CLIENT_CHAIN = "client_chain"

    @property
    def in_words(self) -> str:
        return _ROLES_IN_WORDS[self]


_ROLES_IN_WORDS = {
    CertificateRole.SERVER: "server certificate",
    CertificateRole.SERVER_CHAIN: "certificate in the server's chain",
    CertificateRole.CA: "client CA's certificate",
    CertificateRole.CLIENT: "client certificate",
    CertificateRole.CLIENT_CHAIN: "intermediate certificate",
}

OPENED_BY = {
    EventType.MONITOR_DOOR_OPENED: AlarmKind.DOOR_OPEN,
    EventType.MONITOR_SHORT_DETECTED: AlarmKind.SHORT_CIRCUIT,
    EventType.MONITOR_EVENTS_LOCAL_MODE: AlarmKind.LOCAL_MODE,
    EventType.HARDWARE_FAILURE_RELAY: AlarmKind.RELAY_FAULT,
    EventType.LIGHT_FAILURE_DALI_COMMUNICATION: AlarmKind.LAMP_FAULT,
    EventType.LIGHT_FAILURE_BALLAST: AlarmKind.LAMP_FAULT,
    EventType.HARDWARE_FAILURE_FLASH_WRITE_ERROR: AlarmKind.MEMORY_FAULT,
    EventType.HARDWARE_FAILURE_FLASH_MEMORY_CORRUPT: AlarmKind.MEMORY_FAULT,
    EventType.MONITOR_EVENTS_LOSS_OF_POWER: AlarmKind.POWER_LOST,
    EventType.HARDWARE_FAILURE_RTC_NOT_SET: AlarmKind.CLOCK_UNSET,
    EventType.SECURITY_EVENTS_OSLP_VERIFICATION_FAILED: AlarmKind.SECURITY,
    EventType.SECURITY_EVENTS_INVALID_CERTIFICATE: AlarmKind.SECURITY,
    EventType.AUTHENTICATION_FAIL: AlarmKind.SECURITY,
    EventType.FIRMWARE_EVENTS_DOWNLOAD_NOTFOUND: AlarmKind.FIRMWARE_FAILED,
    EventType.FIRMWARE_EVENTS_DOWNLOAD_FAILED: AlarmKind.FIRMWARE_FAILED,
}
CLOSED_BY = {
    EventType.MONITOR_DOOR_CLOSED: AlarmKind.DOOR_OPEN,
    EventType.MONITOR_SHORT_RESOLVED: AlarmKind.SHORT_CIRCUIT,
    EventType.MONITOR_EVENTS_REMOTE_MODE: AlarmKind.LOCAL_MODE,
    EventType.LIGHT_EVENTS_LIGHT_ON: AlarmKind.RELAY_FAULT,
    EventType.LIGHT_EVENTS_LIGHT_OFF: AlarmKind.RELAY_FAULT,
    EventType.TARIFF_EVENTS_TARIFF_ON: AlarmKind.RELAY_FAULT,
    EventType.TARIFF_EVENTS_TARIFF_OFF: AlarmKind.RELAY_FAULT,
}
# These describe how things stand. One that an operator closes stays closed until things have been right again.
CONDITIONS = frozenset(
    {
        AlarmKind.UNREACHABLE,
        AlarmKind.SCHEDULE_INCOMPLETE,
        AlarmKind.SCHEDULE_OVERDUE,
        AlarmKind.DARK_AT_NIGHT,
        AlarmKind.LIT_BY_DAY,
        AlarmKind.EVENT_FLOOD,
    }
)


@dataclass(frozen=True, slots=True)
class Cause:
    device_id: int
    kind: AlarmKind
    since: Millis
    detail: str
    # Of its latest sign. Only what comes after that can end it.
    last_at: Millis | None = None
    # Of a kind that events close: by relay, when the fault that stands on it was last reported.
    faults: dict[int, Millis] | None = None


@dataclass(frozen=True, slots=True)
class Note:
    # Both are None for a note from before they were kept.
    at: Millis | None
    author: str | None
    text: str


@dataclass(slots=True, kw_only=True)
class Alarm:
    id: int
    device: str
    # Where to send the van. Empty if the device has no address.
    place: str
    kind: AlarmKind
    since: Millis
    detail: str
    # Such as "in maintenance". Nobody is told of these.
    muted: str | None
    acknowledged_at: Millis | None
    acknowledged_by: str | None
    # The text of its newest note.
    note: str | None
    closed_at: Millis | None
    # None if it closed by itself.
    closed_by: str | None
    # The oldest first.
    notes: list[Note] = field(default_factory=list)


@dataclass(slots=True, kw_only=True)
class Subscription:
    id: int
    # It hears of the devices on which this one holds any right.
    organisation: str
    # Empty for all.
    kinds: list[AlarmKind | ReminderKind]
    webhook: str | None
    email: str | None
    # Since when its messages have failed, and the last cause. A delivery clears both.
    failing_since: Millis | None = None
    failure: str | None = None
    # When its webhook said that it is gone. Nothing is sent until a person resumes it.
    stopped_at: Millis | None = None
    # The messages that it has yet to get.
    waiting: int = 0

    @property
    def state(self) -> str:
        if self.stopped_at:
            return "stopped"
        return "failing" if self.failing_since else "working"

    @property
    def receiver(self) -> str:
        """Of a webhook only the host, since the rest of its URL is often its secret."""
        return self.email or urlsplit(self.webhook or "").netloc.rpartition("@")[2]
