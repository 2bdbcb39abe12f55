"""GXF's manufacturers, models and firmware records, and the files wherever they are."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from osgp_ws.firmware.catalogue.entries import MODULE_FIELDS, is_name
from osgp_ws.imports.gxf.report import VALUE_LEFT_OUT, Report
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing.merging import Item, unserved
from osgp_ws.logs import log
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.firmware import code_key, path_key
from osgp_ws.store.database.connections import AnyRow

_MODULES = {name.lower(): name for name in MODULE_FIELDS} | {
    "communication_module_active_firmware": "COMMUNICATION",
    "module_active_firmware": "MODULE_ACTIVE",
    "m_bus_driver_active_firmware": "M_BUS_DRIVER_ACTIVE",
    "active_firmware": "ACTIVE_FIRMWARE",
}
_BAD_CODE = "its code is no name for a folder, or differs from another only in case"
_NO_FILE = "its file is gone, or was left out"


def millis(text: str | None) -> clock.Millis | None:
    try:
        return clock.parse(text) if text else None
    except Problem as problem:
        log.info("a time of GXF's is left out", cause=str(problem))
        return None


class Catalogue:
    def __init__(self, core: Snapshot, report: Report, folder: Path | None, largest_file: int) -> None:
        self._core = core
        self._report = report
        self._folder = folder
        self._largest = largest_file
        # By GXF's ids: what a device keeps of its model, and each file's identification and modules.
        self.models: dict[int, dict[str, Any]] = {}
        self.files: dict[int, tuple[str, dict[str, str]]] = {}

    def read_models(self) -> Iterator[Item]:
        makers = {}
        seen = set()
        for row in self._core.rows("manufacturer"):
            if not is_name(row.code or "") or (key := code_key(row.code)) in seen:
                self._report.leave_out("manufacturer", row.code, _BAD_CODE)
                continue
            seen.add(key)
            makers[row.id] = row
            values = {"code": row.code, "name": row.name or "", "use_prefix": bool(row.use_prefix)}
            yield Item("manufacturer", key, values)
        for row in self._core.rows("device_model"):
            maker = makers.get(row.manufacturer_id)
            if maker is None:
                self._report.leave_out("device_model", row.model_code, "its manufacturer was left out")
                continue
            code = row.model_code or ""
            self.models[row.id] = {
                "manufacturer": maker.name,
                "manufacturer_code": maker.code,
                "manufacturer_uses_prefix": bool(maker.use_prefix),
                "model_code": code,
                "model_description": row.description,
            }
            if not is_name(code) or (key := f"{code_key(maker.code)}/{code_key(code)}") in seen:
                self._report.leave_out("device_model", code, _BAD_CODE, "Its devices still name it.")
                continue
            seen.add(key)
            yield Item("device_model", key, {"code": code, "description": row.description})

    def read_files(self, keep: Callable[[str, bytes], None]) -> Iterator[Item]:
        """`keep` gets each content, with its SHA-256."""
        rows, folders = self._usable_files()
        modules = self._modules(rows)
        # GXF writes a file over an earlier one of its name, so only the last record's bytes are there.
        last = {path_key(*one, row.filename): row.id for row in rows.values() for one in folders[row.id]}
        for row in rows.values():
            paths = {path_key(*one, row.filename): one for one in folders[row.id]}
            own = [one for path, one in paths.items() if last[path] == row.id]
            values = {name: getattr(row, name) for name in ("filename", "description")} | {
                "push_to_new_devices": bool(row.push_to_new_devices),
                "active": bool(row.active),
                # GXF's service gives the one as the other.
                "modules": {
                    name.replace("ACTIVE_FIRMWARE", "FUNCTIONAL"): one
                    for name, one in modules[row.id].items()
                },
                "created_at": millis(row.creation_time) or 0,
                "paths": sorted(
                    one if last[one] == row.id else unserved(one, row.identification) for one in paths
                ),
            }
            data = self._content(row, own)
            if isinstance(data, str):
                self._report.note(
                    "firmware_file", row.filename, VALUE_LEFT_OUT, f"no content: {data}", min(paths)
                )
            else:
                sha256 = hashlib.sha256(data).hexdigest()
                keep(sha256, data)
                values |= {"sha256": sha256, "size": len(data)}
            self.files[row.id] = (row.identification, modules[row.id])
            yield Item("firmware_file", row.identification, values)

    def _usable_files(self) -> tuple[dict[int, AnyRow], dict[int, list[tuple[str, str]]]]:
        """The records, and for each the codes of its models."""
        every = {row.id: row for row in self._core.rows("firmware_file")}
        named = {key for key, row in every.items() if row.identification and is_name(row.filename or "")}
        folders = defaultdict(list)
        for model_id, file_id in self._core.rows("device_model_firmware_file"):
            model = self.models.get(model_id)
            if file_id in named and model and is_name(model["model_code"]):
                folders[file_id].append((model["manufacturer_code"], model["model_code"]))
            else:
                self._report.leave_out(
                    "device_model_firmware_file", file_id, "its model or file was left out"
                )
        for key, row in every.items():
            if key not in folders:
                reason = "it is for no model" if key in named else "it has no plain file name"
                self._report.leave_out("firmware_file", row.filename or row.identification, reason)
        return {key: row for key, row in every.items() if key in folders}, folders

    def _modules(self, files: dict[int, AnyRow]) -> dict[int, dict[str, str]]:
        names = dict(self._core.rows("firmware_module"))
        table = "firmware_file_firmware_module"
        found: dict[int, dict[str, str]] = defaultdict(dict)
        for file_id, module_id, version in self._core.rows(table, "1, 2"):
            if file_id not in files:
                self._report.leave_out(table, file_id, _NO_FILE, version)
            elif (module := _MODULES.get(str(names.get(module_id)).lower())) and version:
                found[file_id][module] = version
            else:
                reason = "an unknown module, or no version"
                self._report.leave_out(table, files[file_id].filename, reason, names.get(module_id))
        return found

    def _content(self, row: AnyRow, folders: list[tuple[str, str]]) -> bytes | str:
        """The bytes, or why there are none."""
        if row.file is not None:
            data = self._core.large_object(row.file, self._largest + 1)
            if data is None:
                return "the role may not read its large object, or that is gone"
        elif not folders:
            return "a later file of its name has replaced it"
        elif self._folder is None:
            return "it is on GXF's disk, so give --firmware-dir"
        else:
            places = [self._folder / "/".join((*one, row.filename)).replace(" ", "_") for one in folders]
            places += [self._folder / row.identification] if is_name(row.identification) else []
            try:
                with next(filter(Path.is_file, places), places[0]).open("rb") as file:
                    data = file.read(self._largest + 1)
            except OSError as error:
                return f"{error.strerror} under --firmware-dir"
        return "it is over OSGP_WS_MAX_FIRMWARE_BYTES" if len(data) > self._largest else data or "it is empty"
