"""Finds the catalogue's files for a path, a version or a device."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, select

from osgp_ws.firmware.tables import firmware, firmware_path
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.fleet.firmware import Modules, code_key, path_key


@dataclass(frozen=True, slots=True)
class FileSummary:
    """What following an update needs to know of a file in the catalogue."""

    id: int
    filename: str
    modules: Modules


def _files_where(connection: Connection, condition: ColumnElement[bool]) -> list[FileSummary]:
    """Returns the files that have a path that meets the condition, oldest first."""
    query = select(*firmware.c["id", "filename", "modules"]).join(firmware_path).where(condition)
    return [
        FileSummary(row.id, row.filename, row.modules or {})
        for row in connection.execute(query.order_by(firmware.c.id))
    ]


def file_at(connection: Connection, path: str) -> FileSummary | None:
    """Returns the file at <manufacturer code>/<model code>/<filename>, if there is one."""
    parts = path.strip("/").split("/")
    if len(parts) != 3:
        return None
    files = _files_where(connection, firmware_path.c.path == path_key(*parts))
    return files[0] if files else None


def path_of_version(
    connection: Connection, manufacturer: str, model: str, module: str, version: str
) -> str | None:
    """Returns the path of the model's oldest file that has this version of the module, if there is one."""
    for file in files_in_folder(connection, path_key(manufacturer, model, "")):
        if file.modules.get(module) == version:
            return f"{manufacturer}/{model}/{file.filename}".replace(" ", "_")
    return None


def model_folder(device: Device) -> str:
    """Returns the start of the paths of the files for this device's model."""
    return path_key(device.manufacturer_code or "", device.model_code or "", "")


def files_in_folder(connection: Connection, folder: str) -> list[FileSummary]:
    return _files_where(connection, firmware_path.c.path.istartswith(folder, autoescape=True))


def is_of_other_model(connection: Connection, device: Device, path: str) -> bool:
    """Returns whether the file at this path is only for other models than the device's.

    It is False where the file or the device's model is not known.
    """
    if not (device.manufacturer_code and device.model_code) or code_key(path).startswith(
        model_folder(device)
    ):
        return False
    file = file_at(connection, path)
    return file is not None and file not in files_in_folder(connection, model_folder(device))


def ordered_file(connection: Connection, device: Device, path: str) -> FileSummary | None:
    """Returns the file that an update with this path stands for.

    Another web server may have other folders, so among the files of the device's model the name alone will do.
    """
    _, _, filename = path.rpartition("/")
    return file_at(connection, path) or file_at(connection, model_folder(device) + filename)
