"""IEC 61850, as the platform sees it.

Every command loads this module, so the parts that need the MMS library are imported only when they are asked for.
"""

import socket
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from osgp_ws.iec61850 import PROTOCOL_NAME, slots
from osgp_ws.model.fleet.devices import numbered_relays
from osgp_ws.model.fleet.firmware import Location
from osgp_ws.model.lighting.schedules import ScheduleReading, SetSchedule
from osgp_ws.model.messages.configuration import RelayMap, RelayType
from osgp_ws.model.messages.devices import EventNotificationType
from osgp_ws.model.messages.light_schedules import LightValue, Schedule, TriggerType
from osgp_ws.model.messages.tariff_schedules import TariffSchedule
from osgp_ws.model.network import Endpoint
from osgp_ws.model.protocols.link import Driver, Registry
from osgp_ws.protocol_definition import BackgroundTask, ProtocolDefinition
from osgp_ws.setting_types import without_login
from osgp_ws.settings import Settings

if TYPE_CHECKING:
    from osgp_ws.iec61850.translation import Iec61850Translation

_BIND_FLAG = "--iec61850-bind"
_MAX_URL_LENGTH = 255


class Iec61850(ProtocolDefinition):
    name = PROTOCOL_NAME
    title = "IEC 61850"
    gxf_id = 5
    gxf_name = "IEC61850"
    gxf_adapter = "iec61850"

    has_polled_events = True
    unreported_events = frozenset({EventNotificationType.HARDWARE_FAILURE})
    keeps_schedule_by_address = True
    keeps_unnamed_relays = True
    can_read_schedule = True
    has_seconds_in_schedule = False
    updates_firmware_by_module = True
    can_switch_firmware_back = False

    def translation(self, settings: Settings) -> "Iec61850Translation":
        from osgp_ws.iec61850.translation import Iec61850Translation

        return Iec61850Translation(settings.device_time_zone, settings.iec61850_dst_conversion == "correct")

    def driver(self, settings: Settings, registry: Registry) -> Driver:
        from osgp_ws.iec61850.driver import Iec61850Driver

        return Iec61850Driver(self.translation(settings), settings)

    def ports(self, settings: Settings) -> Mapping[str, Endpoint | None]:
        return {_BIND_FLAG: settings.iec61850_bind}

    def background_tasks(
        self, settings: Settings, registry: Registry, sockets: Mapping[str, socket.socket]
    ) -> list[BackgroundTask]:
        from osgp_ws.iec61850.event_polling import EventPoller
        from osgp_ws.iec61850.listener import Listener

        tasks = [EventPoller(settings, registry).run()]
        if _BIND_FLAG in sockets:
            tasks.append(Listener(settings, registry).serve(sockets[_BIND_FLAG]))
        return tasks

    def default_relays(self, device_type: str | None) -> list[RelayMap]:
        """Returns four relays, which is one more light than other devices have."""
        return numbered_relays(RelayType.TARIFF, RelayType.LIGHT, RelayType.LIGHT, RelayType.LIGHT)

    def schedule_as_followed(self, entries: Sequence[Schedule]) -> Sequence[Schedule]:
        return slots.as_followed(entries)

    def entry_as_held(self, entry: Schedule | TariffSchedule) -> Schedule | TariffSchedule:
        return slots.without_range(entry)

    def moment_as_followed(self, entry: Schedule, value: LightValue) -> tuple[Schedule, LightValue]:
        followed = replace(
            entry,
            action_time=slots.action_time(entry, value.on),
            trigger_type=entry.trigger_type or TriggerType.LIGHT_TRIGGER,
        )
        return followed, replace(value, dim_value=None)

    def dropped_from_schedule(self, entries: Sequence[Schedule]) -> list[str]:
        return slots.dropped(entries)

    def schedule_warnings(self, entries: Sequence[Schedule]) -> Iterator[str]:
        dropped = slots.dropped(entries)
        if dropped:
            yield f"IEC 61850 controllers drop: {', '.join(dropped)}."
        for position, entry in enumerate(entries, 1):
            for reason in slots.misfits(entry):
                yield f"Entry {position} cannot go to every device: {reason}."

    def schedule_misfits(self, request: SetSchedule, relays: Sequence[RelayMap]) -> Iterator[str]:
        return slots.lack_of_room(request, relays)

    def holds_schedule(self, reading: ScheduleReading, sent: SetSchedule, relays: Sequence[RelayMap]) -> bool:
        return reading.slots == slots.enabled(sent, relays)

    def firmware_url_violations(self, location: Location) -> Iterator[str]:
        if len(location.url) > _MAX_URL_LENGTH or not location.url.isascii():
            shown = without_login(location.url)
            yield f"FirmwareIdentification gives {shown}, but IEC 61850 takes at most 255 ASCII characters."
