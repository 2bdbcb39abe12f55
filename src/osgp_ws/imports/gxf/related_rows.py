"""The rows that other tables have for a device: its rights, relays, EANs and firmware history."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import attrgetter
from typing import Any

from osgp_ws.imports.gxf.catalogue import Catalogue, millis
from osgp_ws.imports.gxf.report import NO_DEVICE, Report
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.model import clock
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.store.database.connections import AnyRow

_GROUPS = dict(enumerate(Group))
_RELAY_TYPES = dict(enumerate((RelayType.LIGHT, RelayType.TARIFF, RelayType.TARIFF_REVERSED)))
_VERSIONS = ("communication", "functional", "security", "m_bus", "module_active", "active_firmware")
# Each table's order, which begins with its device's id.
_ORDERS = {
    "ssld": "id",
    "light_measurement_device": "id",
    "device_authorization": "device, id",
    "device_output_setting": "device_id, internal_id",
    "relay_status": "device_id, index, last_known_state_time DESC",
    "ean": "device, code",
    "device_firmware_file": "device_id, installation_date, firmware_file_id",
}


def _time(text: str | None) -> str | None:
    """As a stored relay status has it."""
    at = millis(text)
    return None if at is None else clock.to_datetime(at).isoformat().replace("+00:00", "Z")


class _Walk:
    """Through one table, in step with the devices, so that it is read once and never held."""

    def __init__(self, core: Snapshot, table: str, report: Report) -> None:
        self._table = table
        self._report = report
        key = attrgetter(_ORDERS[table].partition(",")[0])
        self._groups = ((id_, list(rows)) for id_, rows in groupby(core.rows(table, _ORDERS[table]), key))
        self._next = next(self._groups, None)

    def take(self, device_id: int | None) -> list[AnyRow]:
        """What was passed over on the way is left out. None goes to the end."""
        while self._next:
            key, rows = self._next
            if device_id is not None and (key is None or key > device_id):
                break
            self._next = next(self._groups, None)
            if device_id is not None and key == device_id:
                return rows
            self._report.leave_out(self._table, f"device id {key}", NO_DEVICE, rows=len(rows))
        return []


class RelatedRows:
    """Must be asked for devices in the order of their ids."""

    def __init__(
        self, core: Snapshot, report: Report, holders: Mapping[int, str], catalogue: Catalogue
    ) -> None:
        self._report = report
        self._holders = holders
        self._files = catalogue.files
        self._walks = {table: _Walk(core, table, report) for table in _ORDERS}

    def take(self, table: str, device_id: int) -> list[AnyRow]:
        return self._walks[table].take(device_id)

    def finish(self) -> None:
        for walk in self._walks.values():
            walk.take(None)

    def values(self, device_id: int, name: str) -> dict[str, Any]:
        history = list(self._history(device_id, name))
        versions = {module.lower(): version for _, modules in history for module, version in modules.items()}
        return {
            "rights": self._rights(device_id, name),
            "relays": self._relays(device_id, name),
            "relay_statuses": self._statuses(device_id, name),
            "eans": list(self._eans(device_id, name)),
            "history": [installation for installation, _ in history],
            **{f"firmware_{module}": versions.get(module) for module in _VERSIONS},
        }

    def _rights(self, device_id: int, name: str) -> list[list[str]]:
        found: list[list[str]] = []
        for row in self.take(table := "device_authorization", device_id):
            if row.organisation not in self._holders:
                self._report.leave_out(table, name, "its organisation is gone, or was left out")
            elif row.function_group not in _GROUPS:
                self._report.leave_out(table, name, "an unknown function group", row.function_group)
            elif (right := [self._holders[row.organisation], _GROUPS[row.function_group]]) in found:
                self._report.leave_out(table, name, "the same as another row", " ".join(right))
            else:
                found.append(right)
        return found

    def _relays(self, device_id: int, name: str) -> list[dict[str, Any]]:
        found: dict[int, dict[str, Any]] = {}
        for _, address, index, kind, alias in self.take(table := "device_output_setting", device_id):
            which = f"internal {address}, external {index}"
            if kind not in _RELAY_TYPES or min(index, address) < 0:
                self._report.leave_out(table, name, "an unknown type, or a negative index", which)
            elif index in found:
                self._report.leave_out(table, name, "another relay has its external index", which)
            else:
                found[index] = {
                    "index": index,
                    "address": address,
                    "relay_type": _RELAY_TYPES[kind],
                    "alias": alias,
                }
        return list(found.values())

    def _statuses(self, device_id: int, name: str) -> list[dict[str, Any]]:
        found: dict[int, dict[str, Any]] = {}
        for row in self.take("relay_status", device_id):
            if row.index in found:
                self._report.leave_out("relay_status", name, "its relay has a later row", row.index)
                continue
            given = list(row._asdict().items())[1:]
            found[row.index] = {key: _time(value) if key.endswith("_time") else value for key, value in given}
        return list(found.values())

    def _eans(self, device_id: int, name: str) -> Iterator[dict[str, Any]]:
        for row in self.take("ean", device_id):
            code = str(row.code)
            if len(code) == 18 and code.isdigit():
                yield {"code": int(code), "description": row.description}
            else:
                self._report.leave_out("ean", name, "an EAN has 18 digits", code)

    def _history(self, device_id: int, name: str) -> Iterator[tuple[list[Any], dict[str, str]]]:
        for row in self.take(table := "device_firmware_file", device_id):
            if row.firmware_file_id not in self._files:
                self._report.leave_out(table, name, "its file was left out", row.installation_date)
            elif (at := millis(row.installation_date)) is None:
                self._report.leave_out(table, name, "it has no valid date", row.installation_date)
            else:
                identification, modules = self._files[row.firmware_file_id]
                yield [identification, at, row.installed_by], modules
