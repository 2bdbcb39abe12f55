"""GXF's controllers and light sensors, each with what the protocol adapters know of it."""

from collections.abc import Iterator, Mapping
from typing import Any

from osgp_ws.devices.device_fields import DeviceFields
from osgp_ws.imports.gxf.catalogue import Catalogue, parse_time
from osgp_ws.imports.gxf.layout import DEVICE_COLUMNS
from osgp_ws.imports.gxf.related_rows import RelatedRows
from osgp_ws.imports.gxf.report import NO_DEVICE, REMARK, VALUE_LEFT_OUT, GxfImportReport
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing.gxf_items import Item
from osgp_ws.model import fields
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, NO_PROTOCOL, is_switching
from osgp_ws.protocols import GXF_PROTOCOLS, definition_of
from osgp_ws.store.database.connections import AnyRow

_SAME_NAMED_COLUMNS = DEVICE_COLUMNS.split()
_NO_MODEL = dict.fromkeys(("manufacturer", "manufacturer_code", "model_code", "model_description"))
_SENSORS = "SELECT id, device_identification FROM device JOIN light_measurement_device USING (id)"
# GXF's protocol adapters, with what only their databases hold.
_ADAPTERS = {"oslp": "keys, UIDs and sequence numbers", "iec61850": "ports"}
_USUAL_SERVER = "SWDevice"


class Fleet:
    def __init__(
        self,
        sources: Mapping[str, Snapshot],
        report: GxfImportReport,
        organisation_names: Mapping[int, str],
        catalogue: Catalogue,
        oslp_port: int | None,
    ) -> None:
        self._core = sources["core"]
        self._report = report
        self._models = catalogue.models
        self._oslp_port = oslp_port
        self._related_rows = RelatedRows(self._core, report, organisation_names, catalogue)
        self._protocols = dict(self._core.rows("protocol_info"))
        self._sensor_names = dict(self._core.query(_SENSORS))
        # Each adapter's rows by device, until their device takes them.
        self._adapter_rows = {
            adapter: self._read_adapter(sources[adapter]) for adapter in _ADAPTERS if adapter in sources
        }
        # Those that some device needs, and whose databases were not given.
        self._unread_adapters: set[str] = set()

    def read(self) -> Iterator[Item]:
        """Yields an item for each controller and light sensor, and reports all that is left out."""
        for row in self._core.rows("device"):
            name = row.device_identification
            try:
                fields.identification(name)
            except Problem as problem:
                self._report.leave_out("device", name, "its name is not valid", problem)
                continue
            type_values = self._values_for_type(row)
            if type_values is None:
                reason = "neither a controller nor a light sensor"
                self._report.leave_out("device", name, reason, row.device_type or "")
                continue
            values = self._common_values(row) | self._related_rows.values(row.id, name) | type_values
            yield Item("device", name, values)
        self._report_leftovers()

    def _values_for_type(self, row: AnyRow) -> dict[str, Any] | None:
        """Returns the values that the device has as a controller or as a light sensor. None if it is neither."""
        ssld_rows = self._related_rows.take("ssld", row.id)
        if ssld_rows:
            return self._controller_values(row, ssld_rows[0])
        sensor_rows = self._related_rows.take("light_measurement_device", row.id)
        if sensor_rows:
            return self._sensor_values(row, sensor_rows[0])
        return None

    def _report_leftovers(self) -> None:
        """Reports the rows that no device has taken, and the adapters whose databases were missed."""
        self._related_rows.finish()
        for adapter, rows in self._adapter_rows.items():
            for name in rows:
                self._report.leave_out(
                    f"{adapter}_device", name, f"{NO_DEVICE}, or is no controller of this protocol"
                )
        self._report.warnings += [
            f"Without --{adapter}, the {_ADAPTERS[adapter]} of its devices were not read."
            for adapter in sorted(self._unread_adapters)
        ]

    def _read_adapter(self, source: Snapshot) -> dict[str, AnyRow]:
        """Returns the rows of a protocol adapter's device table, by identification."""
        rows_by_device = {}
        table = f"{source.option}_device"
        for row in source.rows(table, "1, 2"):
            if row.device_identification in rows_by_device:
                self._report.leave_out(table, row.device_identification, "its device has another row")
            else:
                rows_by_device[row.device_identification] = row
        return rows_by_device

    def _common_values(self, row: AnyRow) -> dict[str, Any]:
        """Returns the values that controllers and light sensors both have."""
        given = {name: getattr(row, name) for name in _SAME_NAMED_COLUMNS}
        given["last_contact_at"] = row.last_successful_connection_timestamp
        return {
            **self._report.keep_valid("device", row.device_identification, DeviceFields, given),
            **self._models.get(row.device_model, _NO_MODEL),
            "bts_id": row.bts_id,
            "cell_id": row.cell_id,
            "modified_at": parse_time(row.modification_time) or 0,
        }

    def _sensor_values(self, row: AnyRow, sensor: AnyRow) -> dict[str, Any]:
        """Returns the values of a light sensor. It gets no protocol, so that it is never dialled."""
        given = {
            f"sensor_{name}": getattr(sensor, name)
            for name in ("description", "code", "color", "digital_input")
        }
        if sensor.last_communication_time:
            given["last_contact_at"] = sensor.last_communication_time
        values = self._report.keep_valid(
            "light_measurement_device", row.device_identification, DeviceFields, given
        )
        return values | {"device_type": LIGHT_SENSOR, "protocol": NO_PROTOCOL}

    def _controller_values(self, row: AnyRow, ssld: AnyRow) -> dict[str, Any]:
        """Returns the values of a controller, from its `device` and `ssld` rows and from its protocol adapter."""
        name = row.device_identification
        gxf_protocol = self._protocols.get(row.protocol_info_id)
        protocol = GXF_PROTOCOLS.get(gxf_protocol or "", NO_PROTOCOL)
        if gxf_protocol and not protocol:
            self._report.note("device", name, VALUE_LEFT_OUT, "a protocol that we do not speak", gxf_protocol)
        values = {
            "protocol": protocol,
            "has_schedule": ssld.has_schedule,
            "light_sensor": self._sensor_names.get(ssld.light_measurement_device_id),
        }
        if not is_switching(row.device_type):
            self._report.note(
                "device", name, VALUE_LEFT_OUT, "device_type is no controller's", row.device_type
            )
            values["device_type"] = None
        # A controller without a protocol may still have a key in the OSLP adapter's database.
        adapter = definition_of(protocol).gxf_adapter or "oslp"
        if protocol and adapter == "oslp" and self._oslp_port:
            values["port"] = self._oslp_port
        if adapter not in self._adapter_rows:
            if protocol:
                self._unread_adapters.add(adapter)
            return values
        adapter_row = self._adapter_rows[adapter].pop(name, None)
        if adapter == "oslp":
            return values | self._oslp_values(name, adapter_row, ssld)
        return values | self._iec61850_values(name, adapter_row)

    def _oslp_values(self, name: str, row: AnyRow | None, ssld: AnyRow) -> dict[str, Any]:
        """Returns a device's UID, sequence number and key from its row in the OSLP adapter, if any."""
        given = {key: getattr(row, key, None) for key in ("device_uid", "sequence_number", "public_key")}
        values = self._report.keep_valid("oslp_device", name, DeviceFields, given)
        if ssld.has_public_key != bool(given["public_key"]):
            self._report.note(
                "ssld", name, REMARK, "has_public_key is untrue, and the key itself counts here"
            )
        return values

    def _iec61850_values(self, name: str, row: AnyRow | None) -> dict[str, Any]:
        """Returns a device's port from its row in the IEC 61850 adapter, if any."""
        if row and row.server_name not in (None, "", _USUAL_SERVER):
            reason = f"we ask only for the server {_USUAL_SERVER}"
            self._report.note("iec61850_device", name, VALUE_LEFT_OUT, reason, row.server_name)
        return self._report.keep_valid(
            "iec61850_device", name, DeviceFields, {"port": row.port if row else None}
        )
