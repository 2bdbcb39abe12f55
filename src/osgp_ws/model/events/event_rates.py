"""Limits how many events of each type one device may add, so that a chattering relay hides no open door."""

from dataclasses import dataclass, field

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis

# After this long without a dropped event, a flood is over.
CALM = 10 * clock.MINUTE


@dataclass(slots=True)
class EventRates:
    """A leaky bucket for each type of event. It holds an hour's allowance, and drains in an hour."""

    # By type: when its bucket will be empty.
    drained_at: dict[str, Millis] = field(default_factory=dict)
    # By type: how many the present flood has lost.
    dropped: dict[str, int] = field(default_factory=dict)
    last_dropped_at: Millis = 0

    def copy(self) -> "EventRates":
        return EventRates(dict(self.drained_at), dict(self.dropped), self.last_dropped_at)

    def admits(self, event_type: str, now: Millis, per_hour: int) -> bool:
        """Counts the event, either as taken or as dropped."""
        drained_at = max(self.drained_at.get(event_type, 0), now) + clock.HOUR // per_hour
        if drained_at <= now + clock.HOUR:
            self.drained_at[event_type] = drained_at
            return True
        if now > self.last_dropped_at + CALM:
            self.dropped = {}
        self.dropped[event_type] = self.dropped.get(event_type, 0) + 1
        self.last_dropped_at = now
        return False

    def flood_in_words(self, per_hour: int) -> str:
        counts = ", ".join(f"{count:,} {name}" for name, count in sorted(self.dropped.items()))
        return f"It sends more than {per_hour:,} events of one type an hour. Dropped: {counts}."
