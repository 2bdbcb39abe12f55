"""Simulated devices, entered in the database and brought into service."""

import asyncio
import hashlib
import os
import signal
import socket
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.asymmetric import ec

from osgp_ws.iec61850 import attributes
from osgp_ws.logs import log
from osgp_ws.model import fields
from osgp_ws.model.batches import batched
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys
from osgp_ws.model.network import Endpoint
from osgp_ws.model.protocols.device_values import plain_text
from osgp_ws.oslp.translation import DIALECTS
from osgp_ws.protocols import DeviceProtocol, definition_of
from osgp_ws.runtime.private_files import write_privately
from osgp_ws.settings import Settings
from osgp_ws.simulator.behaviour import Behaviour, Mishap
from osgp_ws.simulator.flash import Flash
from osgp_ws.simulator.iec61850 import Iec61850Controller
from osgp_ws.simulator.oslp import OslpFleet
from osgp_ws.simulator.oslp_device import OslpDevice
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import Database, Transaction
from osgp_ws.store.fleet import devices
from osgp_ws.store.fleet import keys as key_ring

_DEVICES_PER_COMMIT = 200
_REGISTERING_AT_ONCE = 32

# Gets a device's identification, and what it received as text.
Observer = Callable[[str, str], None]


@dataclass(frozen=True)
class DevicePlan:
    """The plan for one simulated device."""

    identification: str
    protocol: DeviceProtocol
    owner: str
    behaviour: Behaviour = Behaviour.NORMAL
    delay: float = 0
    mishap: Mishap | None = None


class _Simulated(NamedTuple):
    # None for an IEC 61850 controller.
    oslp_device: OslpDevice | None
    # The columns of its row in the database.
    values: dict[str, Any]


class Simulation:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        platform: Endpoint,
        observer: Observer | None,
    ) -> None:
        self.controllers: list[Iec61850Controller] = []
        self.database = database
        self._observer = observer
        self._secret = _secret(settings)
        self._firmware = _firmware_port(settings)
        with database.reading() as connection:
            self._ring = key_ring.ring(connection)
        self.fleet = OslpFleet(platform, self._ring[None].public_key, self._on_oslp if observer else None)
        # Bound but not listening, so that connections to it are refused.
        self._nowhere = socket.socket()
        self._nowhere.bind(("127.0.0.1", 0))

    async def enrol(self, plans: list[DevicePlan], advance: Callable[[int], None]) -> None:
        """Starts the planned devices and enters them in the database, with any owner that is new.

        `advance` is told how many more are done.
        """
        await self.fleet.listen()
        with self.database.transaction() as transaction:
            for owner in {plan.owner for plan in plans}:
                if organisations.find(transaction.connection, owner) is None:
                    organisations.add(transaction, fields.identification(owner))
        for batch in batched(plans, _DEVICES_PER_COMMIT):
            simulated = {plan: self._build(plan) for plan in batch}
            with self.database.transaction() as transaction:
                self._enter(transaction, simulated)
            advance(len(batch))
            await asyncio.sleep(0)

    async def register(self, advance: Callable[[int], None]) -> None:
        """Registers every OSLP device, several at a time, and returns when the platform has confirmed them all."""
        waiting = iter(self.fleet.devices.values())

        async def register_some() -> None:
            for device in waiting:
                await self.fleet.register(device)
                advance(1)

        await asyncio.gather(*(register_some() for _ in range(_REGISTERING_AT_ONCE)))

    async def announce_controllers(self, platform: Endpoint) -> None:
        """Has each controller register once a minute until the platform tells it to stop, as real ones do."""
        while waiting := [each for each in self.controllers if each.get(attributes.KEEPS_REGISTERING)]:
            for controller in waiting:
                try:
                    await asyncio.to_thread(controller.register, platform)
                except OSError as error:
                    log.info("a controller could not register", device=str(controller), cause=str(error))
            await asyncio.sleep(60)

    def _build(self, plan: DevicePlan) -> _Simulated:
        """Builds the simulated device for a plan, and the values with which the database must know it."""
        # From the secret, so that a later run has the same keys, and can tell its own devices from real ones.
        digest = hashlib.sha512(self._secret + fields.identification(plan.identification).encode()).digest()
        key = ec.derive_private_key(int.from_bytes(digest[:31]) + 1, ec.SECP256R1())
        values: dict[str, Any] = {"protocol": plan.protocol, "public_key": keys.public_text(key.public_key())}
        oslp_device = None
        flash = Flash(source=self._firmware, mishap=plan.mishap)
        if definition_of(plan.protocol).is_signed:
            uid = digest[-12:]
            oslp_device = OslpDevice(
                plan.identification,
                DIALECTS[plan.protocol],
                key,
                uid,
                plan.behaviour,
                plan.delay,
                flash=flash,
            )
            self.fleet.give_factory_settings(oslp_device)
            values["port"] = self.fleet.port
        else:
            values |= {"host": "127.0.0.1", "port": self._start_controller(plan, flash)}
        if plan.behaviour is Behaviour.OFFLINE:
            _host, closed_port = self._nowhere.getsockname()
            values["port"] = closed_port
        return _Simulated(oslp_device, values)

    def _start_controller(self, plan: DevicePlan, flash: Flash) -> int:
        """Starts an IEC 61850 controller, and returns the port on which it listens."""
        controller = Iec61850Controller(plan.identification, self._on_iec61850 if self._observer else None)
        controller.behaviour = plan.behaviour
        controller.delay = plan.delay
        controller.flash = flash
        port = controller.listen()
        self.controllers.append(controller)
        return port

    def _enter(self, transaction: Transaction, simulated: dict[DevicePlan, _Simulated]) -> None:
        """Adds the devices to the database, or updates those of an earlier run. Refuses a real device's name."""
        present = devices.named(transaction.connection, [plan.identification for plan in simulated])
        new_by_owner = defaultdict[str, dict[str, Any]](dict)
        for plan, (oslp_device, values) in simulated.items():
            existing = present.get(plan.identification)
            if existing is None:
                new_by_owner[plan.owner][plan.identification] = values
            elif existing.public_key == values["public_key"]:
                devices.change(transaction, plan.identification, values)
            else:
                raise Problem(
                    f"device {plan.identification!r} exists and is not simulated: choose another --prefix"
                )
            if oslp_device:
                # The ring has the active key under None.
                key_id = existing.platform_key_id if existing else None
                oslp_device.trusted_key = keys.read_public(self._ring[key_id].public_key)
                self.fleet.add(oslp_device)
        for owner, owned in new_by_owner.items():
            devices.add_all(transaction, owner, owned)

    def _on_oslp(self, device: OslpDevice, payload: bytes, _: bool) -> None:
        assert self._observer
        self._observer(device.identification, device.dialect.describe(payload))

    def _on_iec61850(self, controller: Iec61850Controller, name: str, value: Any) -> None:
        assert self._observer
        self._observer(controller.identification, f"{name}: {plain_text(value)}")


def _firmware_port(settings: Settings) -> Endpoint | None:
    """Returns where devices fetch firmware: the port that we bind, or else that of the firmware URL."""
    if settings.firmware_bind:
        return settings.firmware_bind.reachable
    url = urlsplit(settings.firmware_url or "")
    return Endpoint(url.hostname, url.port or 80) if url.hostname else None


def _secret(settings: Settings) -> bytes:
    """Returns the secret from which simulated devices' keys derive. The first run makes it."""
    file = settings.data_dir / "simulator.secret"
    if not file.exists():
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_privately(file, os.urandom(32))
    return file.read_bytes()


def stop_on_signals() -> None:
    """Arranges that SIGINT, SIGTERM and SIGHUP cancel the calling task."""
    task = asyncio.current_task()
    assert task
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)
