"""The rows that other tables have for a device: its rights, relays, EANs and firmware history."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import attrgetter
from typing import Any

from osgp_ws.imports.gxf.catalogue import Catalogue, parse_time
from osgp_ws.imports.gxf.report import NO_DEVICE, GxfImportReport
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.model import clock
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.messages.configuration import RelayType
from osgp_ws.store.database.connections import AnyRow

# GXF stores these as positions.
_GROUPS = dict(enumerate(Group))
_RELAY_TYPES = dict(enumerate((RelayType.LIGHT, RelayType.TARIFF, RelayType.TARIFF_REVERSED)))
_FIRMWARE_MODULES = ("communication", "functional", "security", "m_bus", "module_active", "active_firmware")
_EAN_DIGITS = 18
# The ORDER BY with which each table is read. Its first column holds the device's id.
_ORDERS = {
    "ssld": "id",
    "light_measurement_device": "id",
    "device_authorization": "device, id",
    "device_output_setting": "device_id, internal_id",
    "relay_status": "device_id, index, last_known_state_time DESC",
    "ean": "device, code",
    "device_firmware_file": "device_id, installation_date, firmware_file_id",
}


def _iso_time(text: str | None) -> str | None:
    """Returns one of GXF's timestamps as a stored relay status has it: in ISO 8601, with Z for UTC."""
    at = parse_time(text)
    return None if at is None else clock.to_datetime(at).isoformat().replace("+00:00", "Z")


class _TableReader:
    """Reads one table in step with the devices, so that it is read once and is never in memory whole."""

    def __init__(self, core: Snapshot, table: str, report: GxfImportReport) -> None:
        self._table = table
        self._report = report
        device_id_column, _, _ = _ORDERS[table].partition(",")
        by_device = groupby(core.rows(table, _ORDERS[table]), attrgetter(device_id_column))
        self._groups = ((device_id, list(rows)) for device_id, rows in by_device)
        self._next_group = next(self._groups, None)

    def take(self, device_id: int) -> list[AnyRow]:
        """Returns this device's rows. Those of lower ids, which nobody has taken, are reported as left out."""
        while self._next_group:
            next_id, rows = self._next_group
            # Rows without a device come last.
            if next_id is None or next_id > device_id:
                break
            self._next_group = next(self._groups, None)
            if next_id == device_id:
                return rows
            self._leave_out(next_id, rows)
        return []

    def finish(self) -> None:
        """Reports all remaining rows as left out."""
        while self._next_group:
            self._leave_out(*self._next_group)
            self._next_group = next(self._groups, None)

    def _leave_out(self, device_id: int | None, rows: list[AnyRow]) -> None:
        self._report.leave_out(self._table, f"device id {device_id}", NO_DEVICE, rows=len(rows))


class RelatedRows:
    """Gives each device its rows of the other tables. It must be asked in the order of GXF's device ids."""

    def __init__(
        self,
        core: Snapshot,
        report: GxfImportReport,
        organisation_names: Mapping[int, str],
        catalogue: Catalogue,
    ) -> None:
        self._report = report
        self._organisation_names = organisation_names
        self._files = catalogue.files
        self._readers = {table: _TableReader(core, table, report) for table in _ORDERS}

    def take(self, table: str, device_id: int) -> list[AnyRow]:
        """Returns the rows that this table has for the device. They can be taken only once."""
        return self._readers[table].take(device_id)

    def finish(self) -> None:
        """Reports the rows that no device has taken as left out."""
        for reader in self._readers.values():
            reader.finish()

    def values(self, device_id: int, name: str) -> dict[str, Any]:
        """Returns the item values for a device's rights, relays, EANs, firmware history and versions."""
        history = list(self._history(device_id, name))
        # Of each module, the version that was installed last.
        versions = {module.lower(): version for _, modules in history for module, version in modules.items()}
        return {
            "rights": self._rights(device_id, name),
            "relays": self._relays(device_id, name),
            "relay_statuses": self._relay_statuses(device_id, name),
            "eans": list(self._eans(device_id, name)),
            "history": [installation for installation, _ in history],
            **{f"firmware_{module}": versions.get(module) for module in _FIRMWARE_MODULES},
        }

    def _rights(self, device_id: int, name: str) -> list[list[str]]:
        """Returns the device's distinct rights, each as an organisation's identification and a function group."""
        table = "device_authorization"
        rights: list[list[str]] = []
        for row in self.take(table, device_id):
            if row.organisation not in self._organisation_names:
                self._report.leave_out(table, name, "its organisation is gone, or was left out")
                continue
            if row.function_group not in _GROUPS:
                self._report.leave_out(table, name, "an unknown function group", row.function_group)
                continue
            right = [self._organisation_names[row.organisation], _GROUPS[row.function_group]]
            if right in rights:
                self._report.leave_out(table, name, "the same as another row", " ".join(right))
            else:
                rights.append(right)
        return rights

    def _relays(self, device_id: int, name: str) -> list[dict[str, Any]]:
        """Returns the device's valid relays. GXF's internal id is the address, and its external id the index."""
        table = "device_output_setting"
        relays: dict[int, dict[str, Any]] = {}
        for _, address, index, type_position, alias in self.take(table, device_id):
            detail = f"internal {address}, external {index}"
            if type_position not in _RELAY_TYPES or min(index, address) < 0:
                self._report.leave_out(table, name, "an unknown type, or a negative index", detail)
            elif index in relays:
                self._report.leave_out(table, name, "another relay has its external index", detail)
            else:
                relays[index] = {
                    "index": index,
                    "address": address,
                    "relay_type": _RELAY_TYPES[type_position],
                    "alias": alias,
                }
        return list(relays.values())

    def _relay_statuses(self, device_id: int, name: str) -> list[dict[str, Any]]:
        """Returns the latest status of each of the device's relays."""
        statuses: dict[int, dict[str, Any]] = {}
        for row in self.take("relay_status", device_id):
            if row.index in statuses:
                self._report.leave_out("relay_status", name, "its relay has a later row", row.index)
                continue
            statuses[row.index] = {
                "index": row.index,
                "last_known_state": row.last_known_state,
                "last_known_state_time": _iso_time(row.last_known_state_time),
                "last_switching_event_state": row.last_switching_event_state,
                "last_switching_event_time": _iso_time(row.last_switching_event_time),
            }
        return list(statuses.values())

    def _eans(self, device_id: int, name: str) -> Iterator[dict[str, Any]]:
        for row in self.take("ean", device_id):
            code = str(row.code)
            if len(code) == _EAN_DIGITS and code.isdigit():
                yield {"code": int(code), "description": row.description}
            else:
                self._report.leave_out("ean", name, "an EAN has 18 digits", code)

    def _history(self, device_id: int, name: str) -> Iterator[tuple[list[Any], dict[str, str]]]:
        """Yields each installation of firmware, oldest first: [file, time, by whom], and the file's versions."""
        table = "device_firmware_file"
        for row in self.take(table, device_id):
            file = self._files.get(row.firmware_file_id)
            if file is None:
                self._report.leave_out(table, name, "its file was left out", row.installation_date)
                continue
            installed_at = parse_time(row.installation_date)
            if installed_at is None:
                self._report.leave_out(table, name, "it has no valid date", row.installation_date)
            else:
                yield [file.identification, installed_at, row.installed_by], file.modules
