"""Reads GXF's manufacturers, models and firmware records, and the files from its database or its disk."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from osgp_ws.firmware.catalogue.entries import MODULE_FIELDS, is_name
from osgp_ws.imports.gxf.report import VALUE_LEFT_OUT, GxfImportReport
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing.gxf_items import Item, unserved_path
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.firmware import code_key, path_key
from osgp_ws.store.database.connections import AnyRow

# Our name for each of GXF's firmware modules.
_MODULES = {name.lower(): name for name in MODULE_FIELDS} | {
    "communication_module_active_firmware": "COMMUNICATION",
    "module_active_firmware": "MODULE_ACTIVE",
    "m_bus_driver_active_firmware": "M_BUS_DRIVER_ACTIVE",
    "active_firmware": "ACTIVE_FIRMWARE",
}
_BAD_CODE = "its code is no name for a folder, or differs from another only in case"
_NO_FILE = "its file is gone, or was left out"


def parse_time(text: str | None) -> clock.Millis | None:
    """Parses one of GXF's timestamps. Returns None if there is none, or if it is not valid."""
    try:
        return clock.parse(text) if text else None
    except Problem as problem:
        log.info("a time of GXF's is left out", cause=str(problem))
        return None


class _ModelFolder(NamedTuple):
    """The folder in which GXF keeps the firmware of one model."""

    manufacturer_code: str
    model_code: str


class ImportedFile(NamedTuple):
    identification: str
    # The version of each module.
    modules: dict[str, str]


class Catalogue:
    """Reads GXF's firmware catalogue. The models must be read before the files, and both before the devices."""

    def __init__(
        self, core: Snapshot, report: GxfImportReport, folder: Path | None, largest_file: int
    ) -> None:
        self._core = core
        self._report = report
        self._folder = folder
        self._largest_file = largest_file
        # By GXF's id of a model, the values that each of its devices keeps a copy of.
        self.models: dict[int, dict[str, Any]] = {}
        # By GXF's id.
        self.files: dict[int, ImportedFile] = {}

    def read_models(self) -> Iterator[Item]:
        """Yields the manufacturers and then their models, and fills `models`."""
        manufacturers = self._usable_manufacturers()
        for row in manufacturers.values():
            values = {"code": row.code, "name": row.name or "", "use_prefix": bool(row.use_prefix)}
            yield Item("manufacturer", code_key(row.code), values)
        seen_keys = set()
        for row in self._core.rows("device_model"):
            manufacturer = manufacturers.get(row.manufacturer_id)
            if manufacturer is None:
                self._report.leave_out("device_model", row.model_code, "its manufacturer was left out")
                continue
            code = row.model_code or ""
            self.models[row.id] = {
                "manufacturer": manufacturer.name,
                "manufacturer_code": manufacturer.code,
                "manufacturer_uses_prefix": bool(manufacturer.use_prefix),
                "model_code": code,
                "model_description": row.description,
            }
            key = f"{code_key(manufacturer.code)}/{code_key(code)}"
            if not is_name(code) or key in seen_keys:
                self._report.leave_out("device_model", code, _BAD_CODE, "Its devices still name it.")
                continue
            seen_keys.add(key)
            yield Item("device_model", key, {"code": code, "description": row.description})

    def _usable_manufacturers(self) -> dict[int, AnyRow]:
        """Returns the manufacturers whose codes can name a folder, by GXF's id, and reports the others."""
        usable = {}
        seen_keys = set()
        for row in self._core.rows("manufacturer"):
            if not is_name(row.code or "") or code_key(row.code) in seen_keys:
                self._report.leave_out("manufacturer", row.code, _BAD_CODE)
                continue
            seen_keys.add(code_key(row.code))
            usable[row.id] = row
        return usable

    def read_files(self, store_content: Callable[[str, bytes], None]) -> Iterator[Item]:
        """Yields the firmware files, and fills `files`. `store_content` gets each file's SHA-256 and bytes."""
        rows, folders = self._usable_files()
        modules = self._module_versions(rows)
        # GXF writes a file over an earlier one of its name, so only the last record's bytes are there.
        last_id_by_path = {
            path_key(*folder, row.filename): row.id for row in rows.values() for folder in folders[row.id]
        }
        for row in rows.values():
            folders_by_path = {path_key(*folder, row.filename): folder for folder in folders[row.id]}
            paths = []
            own_folders = []
            for path, folder in folders_by_path.items():
                if last_id_by_path[path] == row.id:
                    paths.append(path)
                    own_folders.append(folder)
                else:
                    paths.append(unserved_path(path, row.identification))
            values = _file_values(row, modules[row.id], paths)
            content = self._read_content(row, own_folders)
            if isinstance(content, str):
                reason = f"no content: {content}"
                self._report.note("firmware_file", row.filename, VALUE_LEFT_OUT, reason, min(folders_by_path))
            else:
                sha256 = hashlib.sha256(content).hexdigest()
                store_content(sha256, content)
                values |= {"sha256": sha256, "size": len(content)}
            self.files[row.id] = ImportedFile(row.identification, modules[row.id])
            yield Item("firmware_file", row.identification, values)

    def _usable_files(self) -> tuple[dict[int, AnyRow], dict[int, list[_ModelFolder]]]:
        """Returns the records that have a plain file name and a model, and their folders, both by GXF's id."""
        rows = {row.id: row for row in self._core.rows("firmware_file")}
        well_named_ids = {
            row.id for row in rows.values() if row.identification and is_name(row.filename or "")
        }
        folders = defaultdict(list)
        for model_id, file_id in self._core.rows("device_model_firmware_file"):
            model = self.models.get(model_id)
            if file_id in well_named_ids and model and is_name(model["model_code"]):
                folders[file_id].append(_ModelFolder(model["manufacturer_code"], model["model_code"]))
            else:
                self._report.leave_out(
                    "device_model_firmware_file", file_id, "its model or file was left out"
                )
        usable = {}
        for file_id, row in rows.items():
            if file_id in folders:
                usable[file_id] = row
            else:
                reason = "it is for no model" if file_id in well_named_ids else "it has no plain file name"
                self._report.leave_out("firmware_file", row.filename or row.identification, reason)
        return usable, folders

    def _module_versions(self, files: dict[int, AnyRow]) -> dict[int, dict[str, str]]:
        """Returns the version of each module of these files, by GXF's id of the file."""
        gxf_names = dict(self._core.rows("firmware_module"))
        table = "firmware_file_firmware_module"
        versions: dict[int, dict[str, str]] = defaultdict(dict)
        for file_id, module_id, version in self._core.rows(table, "1, 2"):
            gxf_name = gxf_names.get(module_id)
            module = _MODULES.get(str(gxf_name).lower())
            if file_id not in files:
                self._report.leave_out(table, file_id, _NO_FILE, version)
            elif module and version:
                versions[file_id][module] = version
            else:
                reason = "an unknown module, or no version"
                self._report.leave_out(table, files[file_id].filename, reason, gxf_name)
        return versions

    def _read_content(self, row: AnyRow, folders: list[_ModelFolder]) -> bytes | str:
        """Returns a file's bytes, from GXF's database or its disk, or else a text that says why there are none."""
        # One byte more than is allowed shows that a file is too large.
        limit = self._largest_file + 1
        if row.file is not None:
            data = self._core.large_object(row.file, limit)
            if data is None:
                return "the role may not read its large object, or that is gone"
        elif not folders:
            return "a later file of its name has replaced it"
        elif self._folder is None:
            return "it is on GXF's disk, so give --firmware-dir"
        else:
            try:
                with _find_on_disk(self._folder, row, folders).open("rb") as file:
                    data = file.read(limit)
            except OSError as error:
                return f"{error.strerror} under --firmware-dir"
        if len(data) > self._largest_file:
            return "it is over OSGP_WS_MAX_FIRMWARE_BYTES"
        return data or "it is empty"


def _file_values(row: AnyRow, modules: dict[str, str], paths: list[str]) -> dict[str, Any]:
    """Returns the values of a firmware file's item, but for those of its content."""
    return {
        "filename": row.filename,
        "description": row.description,
        "push_to_new_devices": bool(row.push_to_new_devices),
        "active": bool(row.active),
        # GXF's service reports the ACTIVE_FIRMWARE version as the FUNCTIONAL one.
        "modules": {
            name.replace("ACTIVE_FIRMWARE", "FUNCTIONAL"): version for name, version in modules.items()
        },
        "created_at": parse_time(row.creation_time) or 0,
        "paths": sorted(paths),
    }


def _find_on_disk(root: Path, row: AnyRow, folders: list[_ModelFolder]) -> Path:
    """Returns where a file is: in a model's folder, or under its identification. If nowhere, the first of those."""
    candidates = [root / "/".join((*folder, row.filename)).replace(" ", "_") for folder in folders]
    if is_name(row.identification):
        candidates.append(root / row.identification)
    return next((path for path in candidates if path.is_file()), candidates[0])
