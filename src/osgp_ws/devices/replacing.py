"""A new board in an old cabinet. The device keeps its name, history, rights and groups."""

from sqlalchemy import Connection, delete, update

from osgp_ws.accounts.changes import Values
from osgp_ws.calendar import standings
from osgp_ws.devices.tables import registration
from osgp_ws.drift import asked, configurations
from osgp_ws.drift.asked import Asked
from osgp_ws.drift.configurations import ConfigurationUpdate, DriftStatus
from osgp_ws.drift.tables import drift, reading, replacement
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.rights import owner_or
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device, expressible, is_switching
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.messages.configuration import Configuration, RelayConfiguration
from osgp_ws.model.messages.devices import PlatformFunctionGroup
from osgp_ws.protocols import definition_of
from osgp_ws.store.accounts import organisations
from osgp_ws.store.accounts.field_changes import record_change
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.database.upserts import upsert
from osgp_ws.store.fleet import devices, selection, visibility
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.queue.intake import Intake

TO_REPLACE = owner_or()
_OF_THE_OLD_BOARD = (
    *(f"{kind}_schedule{suffix}" for kind in ScheduleKind for suffix in ("", "_at")),
    *("sunrise_offset", "sunset_offset"),
    *("relay_statuses", "relay_evidence", "lights_on", "lights_expected", "lights_wrong_since"),
    *("firmware_communication", "firmware_functional", "firmware_security", "firmware_m_bus"),
    *("firmware_module_active", "firmware_active_firmware", "firmware_update", "firmware_check_at"),
    *("rebooting_until", "event_rates"),
)
# A board with another key has yet to register, and comes from the factory trusting the platform's active key.
_OF_THE_OLD_KEY = {
    **dict.fromkeys(
        ("device_uid", "sequence_number", "platform_key_id", "candidate_key_id", "offered_key_id")
    ),
    "is_key_proven": False,
    "unanswered": 0,
    "unconfirmed": 0,
}


def may_readdress(connection: Connection, scope: Scope, entry: DeviceWithRights) -> bool:
    """Returns whether a scope may give a device a key and an address. As in SOAP, a town must be an ADMIN for that."""
    if not scope.is_confined:
        return True
    owner = scope.holder(TO_REPLACE, entry.rights)
    return (
        owner is not None
        and organisations.get(connection, owner).function_group is PlatformFunctionGroup.ADMIN
    )


def replace_board(
    transaction: Transaction, actor: Actor, intake: Intake, identification: str, values: Values
) -> None:
    """Forgets what the old board confirmed, and has the server give the new one what the old was asked to hold.

    `values` are the new board's key and address, where those differ.
    """
    connection = transaction.connection
    devices.lock(transaction, names=[identification])
    entry = visibility.get(connection, actor.scope, identification)
    old = entry.device
    if not actor.scope.allows(TO_REPLACE, entry.rights):
        raise Problem(f"only the owner of {identification} can replace its controller")
    if values and not may_readdress(connection, actor.scope, entry):
        raise Problem("only the grid operator can give a device another key or address")
    if not is_switching(old.device_type) or old.protocol not in intake.translations:
        raise Problem(f"{identification} is no controller with a protocol, so it holds nothing to carry over")
    if values.get("public_key") and not definition_of(old.protocol).is_signed:
        raise Problem(f"{identification} speaks {definition_of(old.protocol).title}, which has no public key")
    on_record = asked.of_devices(connection, [old.id])[old.id]
    _carry_configuration_over(transaction, intake, old, on_record)
    _keep_schedules(transaction, old, on_record)
    forgotten = dict.fromkeys(_OF_THE_OLD_BOARD) | {
        "has_schedule": False,
        # It keeps the alarm and the list of drift on the device, until the new board has confirmed a schedule.
        **{kind.doubt: kind in on_record.schedules for kind in ScheduleKind},
        # So that an exchange with the old board that is under way cannot store its counter.
        "registrations": old.registrations + 1,
        "visit_at": transaction.now,
    }
    if values.get("public_key", old.public_key) != old.public_key:
        forgotten |= _OF_THE_OLD_KEY
        transaction.execute(delete(registration).filter_by(device_id=old.id, confirmed_at=None))
    devices.change(transaction, identification, {**forgotten, **values})
    standings.forget_rollouts(transaction, old.id)
    owners = selection.owners(connection, [identification])[identification]
    record_change(transaction, actor, "replaced the controller of", identification, values, owners)


def _carry_configuration_over(
    transaction: Transaction, intake: Intake, old: Device, on_record: Asked
) -> None:
    """Makes the configuration unread. The relays and sun offsets that the schedule relies on count as asked for."""
    relays = expressible(old.relays)
    relied_on = Configuration(
        relay_configuration=RelayConfiguration(relay_map=relays) if relays else None,
        astro_gate_sun_rise_offset=old.sunrise_offset,
        astro_gate_sun_set_offset=old.sunset_offset,
    )
    terms = intake.translations[old.protocol].terms(relied_on) | on_record.configuration
    configurations.record(transaction, [ConfigurationUpdate(old.id, old.protocol, terms)])
    transaction.execute(
        update(drift).filter_by(device_id=old.id).values(status=DriftStatus.UNREAD, differing=None)
    )
    transaction.execute(delete(reading).filter_by(device_id=old.id))


def _keep_schedules(transaction: Transaction, old: Device, on_record: Asked) -> None:
    row = {
        "device_id": old.id,
        "replaced_at": transaction.now,
        **{f"{kind}_schedule": on_record.schedules.get(kind) for kind in ScheduleKind},
        "waits_since": transaction.now,
        "call_at": transaction.now,
        "rollout_id": None,
    }
    transaction.execute(upsert(transaction.connection.dialect.name, replacement), row)
