"""Alarms that silence begins, and that a sign of life ends. Looked for now and then, so that no request pays."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import (
    ColumnElement,
    Connection,
    bindparam,
    exists,
    func,
    or_,
    select,
)

from osgp_ws.alarms import lifecycle
from osgp_ws.alarms.model import AlarmKind, Cause
from osgp_ws.alarms.tables import alarm
from osgp_ws.lighting.relays import of_devices, save
from osgp_ws.model.clock import Millis
from osgp_ws.model.events.event_rates import CALM
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, NO_PROTOCOL
from osgp_ws.model.lighting import learning
from osgp_ws.model.lighting.evidence import LAST_GASP
from osgp_ws.store.database.connections import Transaction, read_clock
from osgp_ws.store.fleet import devices
from osgp_ws.store.tables.fleet import device

AT_ONCE = 500
_CONTACTS = device.c["registered_at", "answered_at", "heard_at"]
_HAS_ENDED = or_(
    (alarm.c.kind == AlarmKind.EVENT_FLOOD) & (alarm.c.last_at + CALM < bindparam("now")),
    (alarm.c.kind == AlarmKind.UNREACHABLE) & or_(*(one > alarm.c.last_at for one in _CONTACTS)),
    (alarm.c.kind == AlarmKind.CLOCK_UNSET) & (device.c.registered_at > alarm.c.last_at),
    (alarm.c.kind == AlarmKind.POWER_LOST)
    & or_(
        device.c.registered_at > alarm.c.last_at,
        device.c.answered_at > alarm.c.last_at,
        # Its last gasp is a contact too.
        (device.c.heard_at > alarm.c.last_at + LAST_GASP)
        & (device.c.heard_at > alarm.c.opened_at + LAST_GASP),
    ),
)
_ENDED = select(alarm.c.device_id).join(device).where(lifecycle.IS_LIVE, _HAS_ENDED)


def recovered(connection: Connection) -> list[int]:
    """Finds a batch of devices with an alarm that a sign of life, or time alone, has ended."""
    return list(connection.scalars(_ENDED.limit(AT_ONCE), {"now": read_clock(connection)}))


def end_alarms(transaction: Transaction, device_ids: list[int]) -> None:
    devices.lock(transaction, device_ids)
    still = _ENDED.with_only_columns(alarm.c.id).where(alarm.c.device_id.in_(device_ids))
    ended = transaction.connection.scalars(still, {"now": transaction.now}).all()
    lifecycle.end(transaction, alarm.c.id.in_(ended))


def _silent_without_alarm(since: Millis) -> list[ColumnElement[bool]]:
    """Returns the conditions for a device in use that has not been heard since then, and has no alarm for it."""
    has_alarm = exists().where(
        alarm.c.device_id == device.c.id, alarm.c.kind == AlarmKind.UNREACHABLE, lifecycle.IS_LIVE
    )
    return [
        device.c.is_activated.is_(True),
        device.c.device_lifecycle_status == "IN_USE",
        device.c.protocol != NO_PROTOCOL,
        func.coalesce(device.c.device_type, "") != LIGHT_SENSOR,
        *(func.coalesce(one, 0) < since for one in (*_CONTACTS, *device.c["last_contact_at", "created_at"])),
        ~has_alarm,
    ]


def silent(connection: Connection, allowed_silence: Millis) -> list[int]:
    query = select(device.c.id).where(*_silent_without_alarm(read_clock(connection) - allowed_silence))
    return list(connection.scalars(query.limit(AT_ONCE)))


def begin_alarms(transaction: Transaction, device_ids: list[int], allowed_silence: Millis) -> None:
    """Opens an alarm for each of these devices that is still silent, dated from its last contact."""
    devices.lock(transaction, device_ids)
    query = select(device.c.id, *_CONTACTS, *device.c["last_contact_at", "created_at"])
    causes = []
    for device_id, *times in transaction.execute(
        query.where(device.c.id.in_(device_ids), *_silent_without_alarm(transaction.now - allowed_silence))
    ):
        last = max(filter(None, times))
        causes.append(Cause(device_id, AlarmKind.UNREACHABLE, last, "Nothing has come from it since then."))
    record_silence(transaction, causes)


def record_silence(transaction: Transaction, unreachable: Sequence[Cause]) -> None:
    """Opens the alarms of unreachable devices, and puts what they last reported in doubt."""
    if not unreachable:
        return
    now = transaction.now
    causes = list(unreachable)
    learnt = {}
    for device_id, known in of_devices(transaction.connection, [one.device_id for one in causes]).items():
        found = learning.after_silence(known.evidence, known.contacts, now)
        if known.evidence.is_gasp_old and not found.is_gasp_old:
            detail = "Its last message reported a loss of power, and it has not answered since."
            causes.append(Cause(device_id, AlarmKind.POWER_LOST, found.gasp_at, detail))
        learnt[device_id] = replace(known, evidence=found)
    save(transaction, learnt)
    lifecycle.begin(transaction, causes)
