"""A watched certificate, and when someone is told that it expires."""

from dataclasses import dataclass
from enum import StrEnum

from osgp_ws.alarms.model import CertificateRole
from osgp_ws.model import clock
from osgp_ws.model.clock import Millis

# Days before a certificate expires. The first is also when the overview begins to warn.
REMINDER_DAYS = (30, 14, 7, 1, 0)
WARNING_PERIOD = REMINDER_DAYS[0] * clock.DAY
# In place of an organisation, for the server's certificates and the CA's.
PLATFORM = ""


class State(StrEnum):
    IN_USE = "in_use"
    REVOKED = "revoked"
    REPLACED = "replaced"
    DISMISSED = "dismissed"
    # No running server has it loaded, or its organisation is disabled.
    UNUSED = "unused"


@dataclass(frozen=True, slots=True, kw_only=True)
class WatchedCertificate:
    id: int
    role: CertificateRole
    # None for the server's and the CA's.
    organisation: str | None
    subject: str
    issuer: str
    serial: str
    # SHA-256, in hex.
    fingerprint: str
    expires_at: Millis
    state: State
    # None once no server has it loaded.
    last_seen_at: Millis | None
    reminded_at: Millis | None

    def needs_warning(self, now: Millis) -> bool:
        return self.state is State.IN_USE and self.expires_at - now <= WARNING_PERIOD

    def needs_reminder(self, now: Millis) -> bool:
        """Whether one of the reminders' days has come since the last reminder."""
        if not self.needs_warning(now):
            return False
        if self.reminded_at is None:
            return True
        return any(self.reminded_at < self.expires_at - days * clock.DAY <= now for days in REMINDER_DAYS)
