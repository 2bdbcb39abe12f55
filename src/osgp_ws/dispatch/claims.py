"""A dispatcher's turn: record the attempts that have ended, and claim what is ready."""

from dataclasses import dataclass, field

from sqlalchemy import select

from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.accounts.rights import Permission
from osgp_ws.model.clock import Millis
from osgp_ws.model.protocols.link import Target
from osgp_ws.model.queue.intents import Intent, Purpose
from osgp_ws.model.queue.shares import Line
from osgp_ws.model.queue.states import State
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.queue import precedence, transitions
from osgp_ws.store.queue.transitions import Move
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device

_TARGETS = Prepared(select(*devices.TARGET_COLUMNS, device.c.purposes).where(among(device.c.id, "ids")))
_CALLERS = Prepared(
    select(organisation.c.id, organisation.c.identification, organisation.c.enabled).where(
        among(organisation.c.id, "ids")
    )
)


@dataclass(slots=True)
class Claim:
    """A request that this dispatcher holds, with its device as it was at that moment."""

    request: AnyRow
    dispatcher: str
    at: Millis
    device_row: AnyRow
    caller_row: AnyRow
    groups: list[Group]
    ring: keys.Ring = field(repr=False)
    has_written_ahead: bool = False

    @property
    def attempt(self) -> int:
        return int(self.request.attempts) + 1

    @property
    def line(self) -> Line:
        row = self.request
        return Line(row.organisation_id, row.protocol, row.liveness, row.priority)

    @property
    def intent(self) -> Intent:
        return precedence.intent_of(self.request)

    @property
    def purposes(self) -> list[Purpose]:
        """What the requests before it have set. No other can succeed while this one runs."""
        return self.device_row.purposes or []

    def target(self) -> Target:
        return devices.target(self.device_row, self.ring, self.at)

    def check(self, permission: Permission) -> None:
        caller = self.caller_row
        known = self.device_row
        facts = devices.access_facts(known)
        rights.check(
            permission, caller.identification, caller.enabled, known.identification, facts, self.groups
        )


def claim(transaction: Transaction, dispatcher: str, ready: list[AnyRow]) -> list[Claim]:
    """Marks these requests as running for this dispatcher, and reads what their attempts need."""
    note = f"Started by {dispatcher}"
    transitions.move(
        transaction,
        [
            Move(row, State.RUNNING, note, {"dispatcher": dispatcher, "attempts": row.attempts + 1})
            for row in ready
        ],
    )
    device_ids = [row.device_id for row in ready]
    targets = {row.id: row for row in _TARGETS.rows(transaction.connection, ids=device_ids)}
    caller_ids = list({row.organisation_id for row in ready})
    callers = {row.id: row for row in _CALLERS.rows(transaction.connection, ids=caller_ids)}
    groups = devices.groups(transaction.connection, device_ids)
    ring = keys.ring(transaction.connection)
    return [
        Claim(
            row,
            dispatcher,
            transaction.now,
            targets[row.device_id],
            callers[row.organisation_id],
            groups[row.device_id, row.organisation_id],
            ring,
        )
        for row in ready
    ]
