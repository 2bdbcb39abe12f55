"""Keeps the evidence on each device's relays. Whoever adds to it locks the device first."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from sqlalchemy import Connection, Text, bindparam, select, type_coerce, update

from osgp_ws.logs import log
from osgp_ws.model import stored
from osgp_ws.model.clock import Millis
from osgp_ws.model.lighting import evidence, learning
from osgp_ws.model.lighting.evidence import Contacts, Evidence, RelayAssessment
from osgp_ws.model.lighting.relays import RelayState, Switching, by_light, light_indexes
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.messages.devices import RelayStatus
from osgp_ws.protocols import definition_of
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import AtOnce, Prepared
from osgp_ws.store.tables.fleet import device

_ROWS = Prepared(
    select(
        *device.c["id", "protocol", "device_type", "relay_evidence", "has_been_in_contact", "modified_at"],
        *device.c["registered_at", "answered_at", "heard_at"],
        # Read later, so that one damaged value fails one device and not a whole batch.
        *(type_coerce(column, Text).label(column.name) for column in device.c["relays", "relay_statuses"]),
    ).where(among(device.c.id, "ids"))
)
_SAVE = AtOnce(update(device).where(device.c.id == bindparam("row_id", type_=device.c.id.type)))


@dataclass(frozen=True, slots=True)
class RelayKnowledge:
    """All that tells how one device's relays stand."""

    evidence: Evidence
    contacts: Contacts
    relays: list[RelayMap]

    def state(self, index: int) -> RelayAssessment:
        return evidence.relay_state(self.evidence, self.contacts, index)

    @property
    def states(self) -> dict[int, RelayAssessment]:
        """The state of every relay by index, also of one that is reported but not in the output settings."""
        indexes = {relay.index for relay in self.relays} | self.evidence.relays.keys()
        return {index: self.state(index) for index in sorted(indexes)}

    @property
    def lights(self) -> dict[int, RelayAssessment]:
        return {index: self.state(index) for index in light_indexes(self.relays)}

    @property
    def any_light_on(self) -> bool | None:
        return evidence.any_on(list(self.lights.values()))


@dataclass(frozen=True, slots=True)
class RelayObservation:
    """What one attempt has shown of a device's relays, or done to them."""

    device_id: int
    began_at: Millis
    read: Sequence[RelayState]
    switched: Switching
    # How long a restart that it ordered may take. 0 if it ordered none.
    restart_takes: Millis
    # Its answer showed that an earlier message of the device was lost.
    has_gap: bool

    @property
    def is_empty(self) -> bool:
        return not (self.read or self.switched or self.restart_takes or self.has_gap)


def of_devices(connection: Connection, device_ids: Collection[int]) -> dict[int, RelayKnowledge]:
    return {row.id: _knowledge(row) for row in _ROWS.rows(connection, ids=device_ids)}


def of_device(connection: Connection, device_id: int) -> RelayKnowledge:
    return of_devices(connection, [device_id])[device_id]


def _knowledge(row: AnyRow) -> RelayKnowledge:
    """Builds what we know of a device's relays from its row. If a value is damaged, it has no relays."""
    # An imported device's registration was with GXF, which has told us what it knew since.
    registered_at = row.registered_at if row.has_been_in_contact else None
    contacts = Contacts(registered_at or 0, row.answered_at or 0, row.heard_at or 0)
    found = row.relay_evidence or Evidence()
    try:
        relays = stored.load(list[RelayMap], row.relays) if row.relays else []
        statuses = stored.load(list[RelayStatus], row.relay_statuses) if row.relay_statuses else []
    except ValueError as error:
        log.error("a stored value is damaged", device_id=row.id, cause=str(error)[:300])
        return RelayKnowledge(found, contacts, [])
    found = learning.with_statuses(found, statuses, row.modified_at)
    return RelayKnowledge(
        found, contacts, relays or definition_of(row.protocol).default_relays(row.device_type)
    )


def save(transaction: Transaction, learnt: Mapping[int, RelayKnowledge]) -> None:
    """Stores new evidence by device id. The fleet's pages follow at once, and the alarms at their next check."""
    rows = [
        {
            "row_id": device_id,
            "relay_evidence": knowledge.evidence,
            "lights_on": knowledge.any_light_on,
            "lights_check_at": transaction.now,
        }
        for device_id, knowledge in learnt.items()
    ]
    _SAVE.write(transaction.connection, rows)


def record(transaction: Transaction, all_news: Sequence[RelayObservation]) -> None:
    """Adds what attempts have read, switched or restarted to the evidence on their devices' relays."""
    relevant = {news.device_id: news for news in all_news if not news.is_empty}
    if not relevant:
        return
    now = transaction.now
    learnt = {}
    for device_id, known in of_devices(transaction.connection, relevant).items():
        news = relevant[device_id]
        wanted = by_light(news.switched, known.relays)
        found = replace(known.evidence, gap_at=news.began_at) if news.has_gap else known.evidence
        found = learning.after_reading(found, news.read, news.began_at, now)
        found = learning.after_command(found, known.contacts, wanted, news.began_at, now)
        if news.restart_takes:
            found = learning.after_order_to_restart(found, now + news.restart_takes)
        if found != known.evidence:
            learnt[device_id] = replace(known, evidence=found)
    save(transaction, learnt)
