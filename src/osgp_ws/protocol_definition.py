"""What the platform needs to know of a device protocol. Code outside the protocol's package asks here."""

import socket
from collections.abc import Coroutine, Iterable, Mapping, Sequence
from typing import Any

from osgp_ws.model.fleet.devices import default_relays
from osgp_ws.model.fleet.firmware import Location
from osgp_ws.model.lighting.schedules import ScheduleReading, SetSchedule
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.messages.devices import EventNotificationType
from osgp_ws.model.messages.light_schedules import LightValue, Schedule
from osgp_ws.model.messages.tariff_schedules import TariffSchedule
from osgp_ws.model.network import Endpoint
from osgp_ws.model.protocols.link import Driver, Registry, Translation
from osgp_ws.settings import Settings

BackgroundTask = Coroutine[Any, Any, None]


class ProtocolDefinition:
    """A protocol overrides `translation`, `driver`, and whatever else its devices do differently.

    By itself this class describes a device that has no protocol yet.
    """

    # As it is stored, and as commands take it.
    name = ""
    # As messages to people name it.
    title = "Its protocol"

    # Its row in GXF's protocol_info, which GetProtocolInfos lists. Without an id it is not listed.
    gxf_id: int | None = None
    gxf_name = ""
    # The adapter whose database has more on its devices. None if GXF cannot have such devices.
    gxf_adapter: str | None = None

    # Its devices have a key pair, and become active only by registering with it.
    is_signed = False
    # Its devices keep their events until we poll for them. Others send each as it happens.
    has_polled_events = False
    # The kinds of event that its devices cannot be asked to report.
    unreported_events: frozenset[EventNotificationType] = frozenset()

    # A schedule stays with a relay's address, and not with its index, when the relays are configured anew.
    keeps_schedule_by_address = False
    # A relay that a new configuration does not name goes on as it was.
    keeps_unnamed_relays = False
    # The whole schedule can be read back, and not only its sun offsets.
    can_read_schedule = False
    has_seconds_in_schedule = True
    # What the device takes 1 to mean, in a sun offset as SOAP gives it.
    seconds_per_offset_unit = 60

    # An update names the firmware module that it is for. Otherwise it is for the functional one.
    updates_firmware_by_module = False
    # A device keeps its previous firmware, and can be told to switch back to it.
    can_switch_firmware_back = True

    def translation(self, settings: Settings) -> Translation:
        """Builds the half of the protocol that does no I/O."""
        raise NotImplementedError

    def driver(self, settings: Settings, registry: Registry) -> Driver:
        """Builds the half of the protocol that talks to devices."""
        raise NotImplementedError

    def ports(self, settings: Settings) -> Mapping[str, Endpoint | None]:
        """Returns where its devices call us, by the flag that sets each address. None is switched off."""
        return {}

    def background_tasks(
        self, settings: Settings, registry: Registry, sockets: Mapping[str, socket.socket]
    ) -> list[BackgroundTask]:
        """Returns what runs beside the dispatcher, such as a listener. `sockets` are bound to `ports`."""
        return []

    def default_relays(self, device_type: str | None) -> list[RelayMap]:
        """Returns the relays of a device that has no output settings."""
        return default_relays(device_type)

    def schedule_as_followed(self, entries: Sequence[Schedule]) -> Sequence[Schedule]:
        """Returns entries that say what a device really does when it is sent these."""
        return entries

    def entry_as_held(self, entry: Schedule | TariffSchedule) -> Schedule | TariffSchedule:
        """Returns the entry without the dates that a device has no place for."""
        return entry

    def moment_as_followed(self, entry: Schedule, value: LightValue) -> tuple[Schedule, LightValue]:
        """Returns the trigger and the value that a device goes by, for one relay of one entry."""
        return entry, value

    def dropped_from_schedule(self, entries: Sequence[Schedule]) -> list[str]:
        """Names the parts of these entries that a device has no place for, and can do without."""
        return []

    def schedule_warnings(self, entries: Sequence[Schedule]) -> Iterable[str]:
        """Says what someone who previews these entries should know of this protocol's devices."""
        return ()

    def schedule_misfits(self, request: SetSchedule, relays: Sequence[RelayMap]) -> Iterable[str]:
        """Says why a device with these relays has no room for the schedule. A client learns that only by trying."""
        return ()

    def holds_schedule(self, reading: ScheduleReading, sent: SetSchedule, relays: Sequence[RelayMap]) -> bool:
        """Compares what was read back with the schedule that was sent. Only with `can_read_schedule`."""
        raise NotImplementedError

    def firmware_url_violations(self, location: Location) -> Iterable[str]:
        """Says why a device cannot be told to fetch a file from there."""
        return ()
