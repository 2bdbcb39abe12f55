"""A simulated IEC 61850 controller. The addresses written to it are data: it never connects to them."""

import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import datetime
from itertools import chain, product, starmap
from typing import Any

from open61850.data import TimestampData
from open61850.server import MmsServer

from osgp_ws.iec61850 import attributes
from osgp_ws.iec61850.attributes import LOGICAL_DEVICE, Attribute
from osgp_ws.iec61850.mms import mms_name
from osgp_ws.logs import log
from osgp_ws.model.network import Endpoint
from osgp_ws.simulator import data_model
from osgp_ws.simulator.behaviour import Behaviour, Mishap
from osgp_ws.simulator.clocks import REAL_TIME, Clock
from osgp_ws.simulator.flash import Flash
from osgp_ws.simulator.iec61850_lighting import Lighting
from osgp_ws.simulator.switchgear import Switchgear
from osgp_ws.simulator.timetable import Sun, Transition

_ACCESS_DENIED = 3
_BUFFER_SIZE = 120
_FACTORY_PLATFORM = Endpoint("127.0.0.1", 50000)
_ATTRIBUTES = (
    *(one for one in vars(attributes).values() if isinstance(one, Attribute)),
    *attributes.RELAY_TYPES.values(),
    *attributes.POSITIONS.values(),
    *attributes.OPERABLE.values(),
    *chain(*attributes.FIRMWARE.values()),
    *starmap(
        attributes.slot_field,
        product(attributes.POSITIONS, range(1, attributes.SLOT_COUNT + 1), attributes.SLOT_FIELDS),
    ),
)
_BY_MMS_ITEM = {mms_name(one, writing=True).partition("/")[2]: one for one in _ATTRIBUTES}
_ADDRESSES = {position: address for address, position in attributes.POSITIONS.items()}
_MODULES = {module.start: name for name, module in attributes.FIRMWARE.items()}
# A module's five event codes begin here, in this order.
_FIRST_EVENT = {"FUNCTIONAL": 7, "SECURITY": 12}
_FIRMWARE_EVENTS = ("activating", Mishap.NOT_FOUND, Mishap.UNTRUSTED, Mishap.DOWNLOAD_FAILED, "fetched")
# Time to answer first. A real one would wait for the start time that it was given.
_REACTION_SECONDS = 0.5

# Gets the controller, an attribute's name and the value written.
Observer = Callable[["Iec61850Controller", str, Any], None]


def _soon(action: Callable[..., None], *arguments: object) -> None:
    timer = threading.Timer(_REACTION_SECONDS, action, arguments)
    timer.daemon = True
    timer.start()


class Iec61850Controller:
    """Runs on threads of its own."""

    def __init__(
        self, identification: str, observer: Observer | None = None, clock: Clock = REAL_TIME
    ) -> None:
        self.identification = identification
        self.behaviour = Behaviour.NORMAL
        # Seconds that each write takes.
        self.delay = 0.0
        self.events: deque[dict[str, Any]] = deque(maxlen=_BUFFER_SIZE)
        self._observer = observer
        self._model = data_model.new()
        self._clock, self._gear = clock, Switchgear(Lighting(self._model, self.add_event), clock)
        self._reported: list[dict[str, Any]] = []
        self._has_overflowed = False
        self._lock = threading.Lock()
        self._configured_through: object = None
        self.flash = Flash()
        self.restarts = 0
        self._platform: Endpoint | None = None
        self._show_versions()
        for number in (2, 3, 4):
            self.set(attributes.RELAY_TYPES[number], 1)

    def __str__(self) -> str:
        return self.identification

    def listen(self, port: int = 0) -> int:
        self._server = MmsServer(self._model, host="127.0.0.1", port=port)
        self._server.start()
        # After the start, which puts the library's own hooks first.
        self._server.write_hooks.insert(0, self._on_write)
        self._server.read_hooks.insert(0, self._on_read)
        self.port = self._server.port
        return self.port

    def close(self) -> None:
        self._server.stop()

    def get(self, attribute: Attribute) -> Any:
        return getattr(self._model.get(mms_name(attribute, writing=False)), "value")  # noqa: B009

    def set(self, attribute: Attribute, value: Any) -> None:
        name = mms_name(attribute, writing=False)
        data_model.unshare(self._model, name.partition("/")[2])
        self._model.set(name, value)
        self._gear.replan()

    def add_event(
        self, code: int, relay: int = 0, trigger: int = 0, remark: str = "remark", at: datetime | None = None
    ) -> None:
        """Kept if the event filter allows it, until the platform has fetched and purged it."""
        if int(self.get(attributes.EVENT_FILTER), 16) & 1 << code - 1:
            event = {
                "evnType": code,
                "swNum": relay,
                "trgType": trigger,
                "trgTime": at or self._clock.now(),
                "remark": remark,
            }
            with self._lock:
                self._has_overflowed |= len(self.events) == _BUFFER_SIZE
                self.events.append(event)

    def register(self, platform: Endpoint) -> None:
        """Raises OSError. A real one repeats this every minute, until the platform tells it to stop."""
        self._platform = platform
        self.set(attributes.KEEPS_REGISTERING, True)
        address = self.get(attributes.SERVER_ADDRESS)
        port = self.get(attributes.SERVER_PORT)
        # Told that its platform is elsewhere, it calls nobody.
        if address not in (_FACTORY_PLATFORM.host, platform.host) or port not in (
            _FACTORY_PLATFORM.port,
            platform.port,
        ):
            return
        with socket.create_connection(platform, timeout=10) as connection:
            connection.sendall(f"{self.identification.removeprefix('KAI-')},127.0.0.1\r\n".encode())

    def restart(self) -> None:
        self.restarts += 1
        self._show_versions()
        self._gear.resume(list(attributes.POSITIONS), at_once=True)
        if self._platform:
            try:
                self.register(self._platform)
            except OSError as error:
                log.warning(
                    "simulated controller not registered", device=self.identification, cause=str(error)
                )

    def _show_versions(self) -> None:
        for name, module in attributes.FIRMWARE.items():
            self.set(module.version, self.flash.versions[name])

    def _update(self, module: str) -> None:
        mishap = self.flash.update(self.get(attributes.FIRMWARE[module].url), module)
        for event in [mishap] if mishap else ["fetched", "activating"]:
            self.add_event(_FIRST_EVENT[module] + _FIRMWARE_EVENTS.index(event))
        if self.flash.mishap is Mishap.DEAD and not mishap:
            self.behaviour = Behaviour.OFFLINE
        elif not mishap:
            self.restart()

    def _misbehave(self, connection: Any) -> int | None:
        if self.behaviour is Behaviour.DYING and self._configured_through not in (None, connection):
            self.behaviour = Behaviour.SILENT
        if self.behaviour is Behaviour.SILENT:
            # Until the platform gives up and closes its end.
            connection.iso.recv()
        if self.behaviour in (Behaviour.SILENT, Behaviour.OFFLINE):
            connection.close()
        return (
            _ACCESS_DENIED
            if self.behaviour in (Behaviour.SILENT, Behaviour.OFFLINE, Behaviour.REFUSING)
            else None
        )

    def _on_read(self, connection: Any, name: Any) -> Any:
        is_clock = _BY_MMS_ITEM.get(name.item) is attributes.CURRENT_TIME
        return self._misbehave(connection) or (TimestampData(self._clock.now()) if is_clock else None)

    def _on_write(self, connection: Any, name: Any, data: Any) -> int | None:
        refusal = self._misbehave(connection)
        if refusal:
            return refusal
        time.sleep(self.delay)
        attribute = _BY_MMS_ITEM.get(name.item)
        value = getattr(data.members[0] if getattr(data, "members", None) else data, "value", None)
        if attribute in _ADDRESSES and not self.get(attributes.OPERABLE[_ADDRESSES[attribute]]):
            return _ACCESS_DENIED
        data_model.unshare(self._model, name.item)
        if attribute is attributes.REPORTS_ENABLED:
            connection.after_response += [self._report_events] if value else []
        elif attribute is attributes.PURGE_REPORTS:
            with self._lock:
                self.events = deque((one for one in self.events if one not in self._reported), _BUFFER_SIZE)
        elif self.behaviour is Behaviour.LYING:
            return True
        elif self._observer:
            self._observer(self, attribute.name if attribute else name.item, value)
        if self.behaviour is Behaviour.DYING and attribute in attributes.CONFIGURATION:
            self._configured_through = connection
        if self.behaviour is Behaviour.DROPPING:
            connection.close()
        return self._act(attribute, name, data, value)

    def _act(self, attribute: Attribute | None, name: Any, data: Any, value: Any) -> int | None:
        """None leaves the write to the library."""
        if attribute in _MODULES:
            _soon(self._update, _MODULES[attribute])
        if attribute is attributes.REBOOT:
            _soon(self.restart)
        elif attribute in _ADDRESSES:
            self._gear.switch(_ADDRESSES[attribute], bool(value))
        elif attribute is attributes.SENSOR:
            self._gear.sense(Transition(self._clock.now(), Sun.SET if value else Sun.RISE))
        elif "$CF$" in name.item:
            refusal = self._model.write(name, data)
            self._gear.replan()
            return True if refusal is None else refusal
        return None

    def _report_events(self) -> None:
        """The library's server does not replay what happened before reporting was turned on."""
        with self._lock:
            self._reported = list(self.events)
            assert self._server.reports
            for block in self._server.reports.controls.values():
                # The library clears it with the first report that carries it.
                block.overflowed |= self._has_overflowed
            self._has_overflowed = False
        for event in self._reported:
            with self._model.batch():
                # So that an event equal to the last one still counts as a change.
                self._model.set(f"{LOGICAL_DEVICE}/CSLC.EvnRpn.evnType[ST]", 0)
                for name, value in event.items():
                    self._model.set(f"{LOGICAL_DEVICE}/CSLC.EvnRpn.{name}[ST]", value)
