"""GXF's controllers and light sensors, each with what the protocol adapters know of it."""

from collections.abc import Iterator, Mapping
from typing import Any

from osgp_ws.devices.device_fields import DeviceFields
from osgp_ws.imports.gxf.catalogue import Catalogue, millis
from osgp_ws.imports.gxf.layout import DEVICE_COLUMNS
from osgp_ws.imports.gxf.related_rows import RelatedRows
from osgp_ws.imports.gxf.report import NO_DEVICE, REMARK, VALUE_LEFT_OUT, Report
from osgp_ws.imports.gxf.snapshots import Snapshot
from osgp_ws.imports.storing.merging import Item
from osgp_ws.model import fields
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import LIGHT_SENSOR, NO_PROTOCOL, is_switching
from osgp_ws.protocols import GXF_PROTOCOLS, definition_of
from osgp_ws.store.database.connections import AnyRow

_SAME_NAMES = DEVICE_COLUMNS.split()
_NO_MODEL = dict.fromkeys(("manufacturer", "manufacturer_code", "model_code", "model_description"))
_SENSORS = "SELECT id, device_identification FROM device JOIN light_measurement_device USING (id)"
_ADAPTERS = {"oslp": "keys, UIDs and sequence numbers", "iec61850": "ports"}
_USUAL_SERVER = "SWDevice"


class Fleet:
    def __init__(
        self,
        sources: Mapping[str, Snapshot],
        report: Report,
        holders: Mapping[int, str],
        catalogue: Catalogue,
        oslp_port: int | None,
    ) -> None:
        self._core = sources["core"]
        self._report = report
        self._models = catalogue.models
        self._oslp_port = oslp_port
        self._related_rows = RelatedRows(self._core, report, holders, catalogue)
        self._protocols = dict(self._core.rows("protocol_info"))
        self._sensors = dict(self._core.query(_SENSORS))
        # Each adapter's rows by device, until their device takes them.
        self._adapters = {one: self._by_device(sources[one]) for one in _ADAPTERS if one in sources}
        self._missed: set[str] = set()

    def read(self) -> Iterator[Item]:
        for row in self._core.rows("device"):
            name = row.device_identification
            try:
                fields.identification(name)
            except Problem as problem:
                self._report.leave_out("device", name, "its name is not valid", problem)
                continue
            controller = self._related_rows.take("ssld", row.id)
            if controller:
                own = self._controller(row, controller[0])
            elif sensor := self._related_rows.take("light_measurement_device", row.id):
                own = self._sensor(row, sensor[0])
            else:
                self._report.leave_out(
                    "device", name, "neither a controller nor a light sensor", row.device_type or ""
                )
                continue
            yield Item("device", name, self._common(row) | self._related_rows.values(row.id, name) | own)
        self._related_rows.finish()
        for adapter, rows in self._adapters.items():
            for name in rows:
                self._report.leave_out(
                    f"{adapter}_device", name, f"{NO_DEVICE}, or is no controller of this protocol"
                )
        self._report.warnings += [
            f"Without --{adapter}, the {_ADAPTERS[adapter]} of its devices were not read."
            for adapter in sorted(self._missed)
        ]

    def _by_device(self, source: Snapshot) -> dict[str, AnyRow]:
        found = {}
        table = f"{source.option}_device"
        for row in source.rows(table, "1, 2"):
            if row.device_identification in found:
                self._report.leave_out(table, row.device_identification, "its device has another row")
            else:
                found[row.device_identification] = row
        return found

    def _common(self, row: AnyRow) -> dict[str, Any]:
        given = {name: getattr(row, name) for name in _SAME_NAMES}
        given["last_contact_at"] = row.last_successful_connection_timestamp
        return {
            **self._report.valid("device", row.device_identification, DeviceFields, given),
            **self._models.get(row.device_model, _NO_MODEL),
            "bts_id": row.bts_id,
            "cell_id": row.cell_id,
            "modified_at": millis(row.modification_time) or 0,
        }

    def _sensor(self, row: AnyRow, sensor: AnyRow) -> dict[str, Any]:
        """Without its protocol, so that it is never dialled."""
        given = {
            f"sensor_{name}": getattr(sensor, name)
            for name in ("description", "code", "color", "digital_input")
        }
        given |= {"last_contact_at": sensor.last_communication_time} if sensor.last_communication_time else {}
        values = self._report.valid(
            "light_measurement_device", row.device_identification, DeviceFields, given
        )
        return values | {"device_type": LIGHT_SENSOR, "protocol": NO_PROTOCOL}

    def _controller(self, row: AnyRow, ssld: AnyRow) -> dict[str, Any]:
        name = row.device_identification
        theirs = self._protocols.get(row.protocol_info_id)
        protocol = GXF_PROTOCOLS.get(theirs or "", NO_PROTOCOL)
        if theirs and not protocol:
            self._report.note("device", name, VALUE_LEFT_OUT, "a protocol that we do not speak", theirs)
        values = {"protocol": protocol, "has_schedule": ssld.has_schedule}
        values["light_sensor"] = self._sensors.get(ssld.light_measurement_device_id)
        if not is_switching(row.device_type):
            self._report.note(
                "device", name, VALUE_LEFT_OUT, "device_type is no controller's", row.device_type
            )
            values["device_type"] = None
        # A controller without a protocol may still have a key in the OSLP adapter's database.
        adapter = definition_of(protocol).gxf_adapter or "oslp"
        if protocol and adapter == "oslp" and self._oslp_port:
            values["port"] = self._oslp_port
        if adapter not in self._adapters:
            self._missed |= {adapter} if protocol else set()
            return values
        known = self._adapters[adapter].pop(name, None)
        return values | (self._oslp(name, known, ssld) if adapter == "oslp" else self._iec61850(name, known))

    def _oslp(self, name: str, row: AnyRow | None, ssld: AnyRow) -> dict[str, Any]:
        given = {key: getattr(row, key, None) for key in ("device_uid", "sequence_number", "public_key")}
        values = self._report.valid("oslp_device", name, DeviceFields, given)
        if ssld.has_public_key != bool(given["public_key"]):
            self._report.note(
                "ssld", name, REMARK, "has_public_key is untrue, and the key itself counts here"
            )
        return values

    def _iec61850(self, name: str, row: AnyRow | None) -> dict[str, Any]:
        if row and row.server_name not in (None, "", _USUAL_SERVER):
            reason = f"we ask only for the server {_USUAL_SERVER}"
            self._report.note("iec61850_device", name, VALUE_LEFT_OUT, reason, row.server_name)
        return self._report.valid("iec61850_device", name, DeviceFields, {"port": row and row.port})
