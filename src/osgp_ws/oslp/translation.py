"""The two dialects, with all that their subjects have registered."""

from collections.abc import Iterable
from typing import Any

from osgp_ws.model.messages.configuration import Configuration
from osgp_ws.model.protocols.device_values import DeviceValues
from osgp_ws.model.queue.requests import Command
from osgp_ws.oslp import NAME_OF_2016, STANDARD_NAME, configuration_fields, device_values, procedures
from osgp_ws.oslp.dialect import Dialect, Fields
from osgp_ws.oslp.proto import standard_pb2, tls_pb2
from osgp_ws.oslp.subjects import configuration, devices, lighting, maintenance, schedules

_SUBJECTS = (configuration, devices, lighting, schedules, maintenance)


class OslpTranslation(Dialect):
    """Implements `model.link.Translation`."""

    @property
    def units(self) -> dict[str, str]:
        offsets = "seconds" if self.seconds_per_offset_unit == 1 else "minutes"
        return {"time_sync_frequency": "seconds"} | dict.fromkeys(configuration_fields.OFFSETS, offsets)

    def label(self, term: str) -> str:
        return configuration_fields.LABELS.get(term, term)

    def text(self, term: str, value: Any) -> str:
        return device_values.text(term, value)

    def violations(self, command: Command) -> Iterable[str]:
        return procedures.violations(command, self)

    def request(self, command: Command) -> tuple[str, Fields]:
        return procedures.message(command, self)

    def dropped(self, given: Configuration) -> list[str]:
        return configuration_fields.dropped(self, given)

    def terms(self, given: Configuration) -> DeviceValues:
        return device_values.of(self.messages.SetConfigurationRequest(**configuration_fields.of(self, given)))


STANDARD = OslpTranslation(STANDARD_NAME, standard_pb2, 60, has_tls=False, reboots_after_configuration=True)
TLS = OslpTranslation(NAME_OF_2016, tls_pb2, 1, has_tls=True, reboots_after_configuration=False)
DIALECTS: dict[str, OslpTranslation] = {dialect.protocol: dialect for dialect in (STANDARD, TLS)}
