"""Gives the demo all that the examples name: devices, organisations, a catalogue and a key."""

from osgp_ws.demo.simulation import DevicePlan
from osgp_ws.examples import names
from osgp_ws.examples.names import ORGANISATION
from osgp_ws.firmware.catalogue import adding, models
from osgp_ws.firmware.catalogue.entries import Firmware, Manufacturer, Model
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, NO_PROTOCOL
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.simulator.behaviour import Behaviour
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Database, Transaction
from osgp_ws.store.fleet import devices, keys

# This dialect does not reboot after a configuration, so each outcome comes alone.
_PROTOCOL = DeviceProtocol.OSLP_2016
ACTOR = Actor("demo", "the demo", WHOLE_PLATFORM)
_MODEL = Model(names.MANUFACTURER, names.MODEL)

PLANS = [
    DevicePlan(names.DEVICE_TO_UPDATE, _PROTOCOL, ORGANISATION),
    DevicePlan(names.DEVICE_TO_SWITCH_FIRMWARE, _PROTOCOL, ORGANISATION),
    DevicePlan(names.ALWAYS_REFUSES, _PROTOCOL, ORGANISATION, Behaviour.REFUSING),
    DevicePlan(names.NEVER_ANSWERS, _PROTOCOL, ORGANISATION, Behaviour.SILENT),
    DevicePlan(names.ANSWERS_SLOWLY, _PROTOCOL, ORGANISATION, delay=2),
    DevicePlan(names.FAILS_ONCE, _PROTOCOL, ORGANISATION, Behaviour.DROWSY),
    DevicePlan(names.IN_MAINTENANCE, _PROTOCOL, ORGANISATION),
    DevicePlan(names.SOMEONE_ELSES, _PROTOCOL, names.TOWN),
]


def furnish(database: Database) -> None:
    """Adds what needs no simulated device. The planned devices must be in the database already."""
    with database.transaction() as transaction:
        organisations.add(transaction, names.OTHER_ORGANISATION)
        keys.add(transaction, names.SECOND_PLATFORM_KEY)
        _add_records(transaction)
        models.add_with_manufacturer(transaction, ACTOR, _MODEL, "Demo Controls")
        models.add(transaction, ACTOR, Model(names.MANUFACTURER, names.OLD_MODEL))
        models.add_manufacturer(transaction, ACTOR, Manufacturer(names.OLD_MANUFACTURER, "Bygone Controls"))
    # In the order of the ids that the examples expect.
    for filename, version in ((names.FIRMWARE_FILE, "R02"), (names.OLD_FIRMWARE_FILE, "R00")):
        file = Firmware(filename=filename, models=[_MODEL], modules={"FUNCTIONAL": version})
        adding.add(database, ACTOR, file, f"The image of {version}".encode())


def _add_records(transaction: Transaction) -> None:
    in_use = {"is_activated": True, "device_lifecycle_status": "IN_USE"}
    controller = {"protocol": DeviceProtocol.OSLP, "device_type": "SSLD"}
    devices.add(transaction, names.NOT_REGISTERED, ORGANISATION, **controller, **in_use)
    devices.add(transaction, names.SPARE_DEVICE, ORGANISATION, **controller)
    devices.add(transaction, names.OLD_DEVICE, ORGANISATION, **controller)
    devices.add(transaction, names.LIGHT_SENSOR, ORGANISATION, protocol=NO_PROTOCOL, device_type=LIGHT_SENSOR)
    devices.change(transaction, names.IN_MAINTENANCE, {"in_maintenance": True})
    # Or ResumeSchedule would fail until SetSchedule has been tried.
    devices.change(transaction, names.DEVICE, {"has_schedule": True})
