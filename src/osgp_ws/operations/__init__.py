"""What is special about each operation, declared once and by subject. The machinery only reads this."""

from osgp_ws.model.queue.requests import Command
from osgp_ws.operations import (
    configuration,
    device_records,
    devices,
    firmware,
    lighting,
    maintenance,
    schedules,
)
from osgp_ws.operations.declaration import Operation

_SUBJECTS = (configuration, devices, device_records, lighting, schedules, maintenance, firmware)
BY_NAME = {
    one.name: one for subject in _SUBJECTS for one in vars(subject).values() if isinstance(one, Operation)
}
BY_REQUEST = {operation.request: operation for operation in BY_NAME.values()}
URGENT = [name for name, one in BY_NAME.items() if one.is_urgent]
GIVING_WAY = [name for name, one in BY_NAME.items() if one.gives_way]


def of(command: Command) -> Operation:
    return BY_REQUEST[type(command)]
