"""Applies the limit on each device's events to one batch of them, and says what it has dropped."""

from collections import Counter
from collections.abc import Mapping

from osgp_ws.alarms import lifecycle
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.logs import log
from osgp_ws.model.events.event_rates import EventRates
from osgp_ws.model.messages.devices import EventType
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.queue import counting


class EventLimiter:
    def __init__(self, transaction: Transaction, locked: Mapping[int, AnyRow], per_hour: int) -> None:
        """`locked` has each device's identification and event rates, by its id."""
        self._transaction = transaction
        self._names = {device_id: row.identification for device_id, row in locked.items()}
        self._per_hour = per_hour
        # For the caller to store, with all else that it has heard of each device.
        self.rates = {
            device_id: (row.event_rates or EventRates()).copy() for device_id, row in locked.items()
        }
        self._dropped: Counter[EventType] = Counter()
        # The ids of the devices that have lost an event of this batch.
        self.flooding: set[int] = set()

    def admits(self, device_id: int, event_type: EventType) -> bool:
        """Counts an event against its device's limit, and returns whether it may be stored."""
        rates = self.rates[device_id]
        now = self._transaction.now
        if rates.admits(event_type.value, now, self._per_hour):
            return True
        if sum(rates.dropped.values()) == 1:
            name = self._names[device_id]
            log.warning("a device sends too many events, so some are dropped", device=name, type=event_type)
        self._dropped[event_type] += 1
        self.flooding.add(device_id)
        return False

    def close(self) -> None:
        """Stores the counts and the alarms."""
        transaction = self._transaction
        now = self._transaction.now
        counts = {(event_type.value, ""): count for event_type, count in self._dropped.items()}
        counting.add_counts(transaction, counting.DROPPED_EVENTS, counts)
        causes = [
            Cause(one, AlarmKind.EVENT_FLOOD, now, self.rates[one].flood_in_words(self._per_hour), now)
            for one in self.flooding
        ]
        lifecycle.begin(transaction, causes)
