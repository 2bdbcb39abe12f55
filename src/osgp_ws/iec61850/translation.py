"""IEC 61850, with all that its subjects have registered."""

from collections.abc import Iterable

from osgp_ws.iec61850 import procedures
from osgp_ws.iec61850.configuration import Converter
from osgp_ws.iec61850.subjects import configuration, devices, lighting, maintenance, schedules
from osgp_ws.model.queue.requests import Command

_SUBJECTS = (configuration, devices, lighting, schedules, maintenance)


class Iec61850Translation(Converter):
    """Implements `model.link.Translation`."""

    reboots_after_configuration = False

    def violations(self, command: Command) -> Iterable[str]:
        return procedures.violations(command, self)

    def describe(self, message: bytes) -> str:
        return message.decode(errors="replace")
