"""OSLP's two dialects, as the platform sees them.

Every command loads this module, so the parts that need protobuf are imported only when they are asked for.
"""

import socket
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from osgp_ws.model.fleet.firmware import Location
from osgp_ws.model.lighting.schedules import SetSchedule
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.network import Endpoint
from osgp_ws.model.protocols.link import Driver, Registry
from osgp_ws.oslp import NAME_OF_2016, STANDARD_NAME
from osgp_ws.protocol_definition import BackgroundTask, ProtocolDefinition
from osgp_ws.setting_types import without_login
from osgp_ws.settings import Settings

if TYPE_CHECKING:
    from osgp_ws.oslp.translation import OslpTranslation

_BIND_FLAG = "--oslp-bind"
_MAX_DOMAIN_BYTES = 99
_MAX_PATH_BYTES = 254
_MAX_SCHEDULE_ENTRIES = 50


class _AnyDialect(ProtocolDefinition):
    title = "OSLP"
    is_signed = True

    def translation(self, settings: Settings) -> "OslpTranslation":
        from osgp_ws.oslp.translation import DIALECTS

        dialect = DIALECTS[self.name]
        return dialect if settings.oslp_reboot else replace(dialect, reboots_after_configuration=False)

    def driver(self, settings: Settings, registry: Registry) -> Driver:
        from osgp_ws.oslp.driver import OslpDriver

        return OslpDriver(self.translation(settings), settings, registry)

    def schedule_misfits(self, request: SetSchedule, relays: Sequence[RelayMap]) -> Iterator[str]:
        count = len(request.schedules)
        if count > _MAX_SCHEDULE_ENTRIES:
            yield f"it is too long: it needs {count} entries, and an OSLP device holds {_MAX_SCHEDULE_ENTRIES}"

    def firmware_url_violations(self, location: Location) -> Iterator[str]:
        for text, limit in ((location.domain, _MAX_DOMAIN_BYTES), (location.path, _MAX_PATH_BYTES)):
            if len(text.encode()) > limit:
                shown = without_login(f"://{text}").removeprefix("://")
                yield f"FirmwareIdentification gives {shown}, which is over the {limit} bytes that OSLP has for it."


class Oslp(_AnyDialect):
    """The dialect that GXF speaks today. Its port and its listener serve both dialects."""

    name = STANDARD_NAME
    gxf_id = 4
    gxf_name = "OSLP ELSTER"
    gxf_adapter = "oslp"

    def ports(self, settings: Settings) -> Mapping[str, Endpoint | None]:
        return {_BIND_FLAG: settings.oslp_bind}

    def background_tasks(
        self, settings: Settings, registry: Registry, sockets: Mapping[str, socket.socket]
    ) -> list[BackgroundTask]:
        from osgp_ws.oslp.listener import Listener

        return [Listener(settings, registry).serve(sockets[_BIND_FLAG])]


class Oslp2016(_AnyDialect):
    """The older dialect. GXF no longer knows it, so its id and its name there are our own."""

    name = NAME_OF_2016
    gxf_id = 1000
    gxf_name = "OSLP 2016"
    # It gets SOAP's number as it is, and reads seconds.
    seconds_per_offset_unit = 1
