"""Firmware. Only a file of the catalogue can be rolled out, since only there is its version known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from osgp_ws.firmware import lookup
from osgp_ws.model import stored
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.fleet.firmware import Modules, Update, UpdateStatus, Versions
from osgp_ws.model.messages.firmware import FirmwareModuleType, SwitchFirmwareRequest, UpdateFirmwareRequest
from osgp_ws.model.protocols.device_values import DeviceValues, ValueFormatter, differences, differing
from osgp_ws.model.protocols.link import Translation
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.operations.firmware import (
    CHECK_FIRMWARE,
    UPDATE_FIRMWARE,
    CheckFirmwareRequest,
    location,
    modules,
)
from osgp_ws.protocols import definition_of
from osgp_ws.rollout.kinds.kind import Change, Forecast, PlanningContext, Survey, Verdict
from osgp_ws.rollout.member_requests import StepResult
from osgp_ws.rollout.model import Member
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices

_FUNCTIONAL = "FUNCTIONAL"
_SECURITY = "SECURITY"


@dataclass(slots=True)
class Image:
    """The firmware file that a rollout installs."""

    path: str
    # Which one an IEC 61850 controller is told to update.
    module: str | None
    versions: Modules = field(default_factory=dict)


def _update_request(device: str, path: str, module: str | None) -> Command:
    types = [FirmwareModuleType(module)] if module else []
    return UpdateFirmwareRequest(
        device_identification=device, firmware_identification=path, firmware_module_type=types
    )


def _reported_versions(device: Device) -> DeviceValues:
    """Returns the versions that the device last reported, by module."""
    versions = {_FUNCTIONAL: device.firmware_functional, _SECURITY: device.firmware_security}
    return {module: version for module, version in versions.items() if version}


class FirmwareSurvey(Survey):
    name = "firmware_survey"
    operations = (CHECK_FIRMWARE,)

    def read_request(self, device: str) -> Command:
        return CheckFirmwareRequest(device_identification=device)

    def held_values(self, result: str, connection: Connection, device: str) -> DeviceValues:
        return dict(stored.load(Versions, result).modules)


class FirmwareChange(FirmwareSurvey, Change):
    name = "firmware"
    operations = (UPDATE_FIRMWARE,)
    noun = "the order"
    request_class = UpdateFirmwareRequest
    content_class = Image
    never_read_remark = "have not reported a version yet, and are asked when their turn comes"
    # Each update is a download, and takes its device out of service for a while.
    most_at_once = 50
    is_harmless_to_repeat = False
    content: Image

    @classmethod
    def content_of(cls, request: UpdateFirmwareRequest) -> Image:
        named = modules(request)
        if len(named) > 1:
            raise Problem("a rollout updates one FirmwareModuleType")
        return Image(request.firmware_identification, named[0] if named else None)

    def prepare(self, context: PlanningContext, count: int) -> None:
        """Looks up the file's versions in the catalogue. Raises a Problem if it has none to check against."""
        image = self.content
        # Raises if the settings do not say where devices can fetch firmware.
        location(
            UpdateFirmwareRequest(device_identification="", firmware_identification=""), context.settings
        )
        file = lookup.file_at(context.connection, image.path)
        if file is None:
            raise Problem(
                f"the catalogue has no {image.path}, so its version is unknown: see `osgp-ws firmware list`"
            )
        image.versions = {
            name: file.modules[name] for name in (_FUNCTIONAL, _SECURITY) if name in file.modules
        }
        image.module = image.module or next(iter(image.versions), _FUNCTIONAL)
        if image.module not in image.versions:
            raise Problem(
                f"the catalogue gives {image.path} no {image.module.lower()} version to check against"
            )

    def reason_to_skip(self, context: PlanningContext, device: Device) -> str:
        asked = self._asked_version(device.protocol)
        if not asked:
            return f"{definition_of(device.protocol).title} has only functional firmware."
        if lookup.is_of_other_model(context.connection, device, self.content.path):
            return "It is of another model."
        return "" if differing(asked, _reported_versions(device)) else "It has this version already."

    def warnings(self, context: PlanningContext, devices: Sequence[Device]) -> Iterator[str]:
        if not context.has_window:
            yield "It has no daily window, and a device that restarts at night may put its lights out."
        count = sum(1 for device in devices if not (device.manufacturer_code and device.model_code))
        if count:
            yield f"The model of {count:,} device(s) is not known, so the file may not suit them."

    def reboots(self, context: PlanningContext, device: Device) -> bool:
        return True

    def forecasts(self, context: PlanningContext, devices: Sequence[Device]) -> list[Forecast]:
        """Compares the file's version with the one that each device last reported."""
        forecasts = []
        for device in devices:
            asked = self._asked_version(device.protocol)
            reported = _reported_versions(device)
            is_known = all(module in reported for module in asked)
            forecasts.append(Forecast(differences(self, asked, reported), is_known))
        return forecasts

    def no_way_back(self, context: PlanningContext, devices: Sequence[Device]) -> dict[str, str]:
        """Returns a reason for each device that cannot switch back, unless the catalogue has its version."""
        module = self.content.module or ""
        reasons = {}
        for device in devices:
            if definition_of(device.protocol).can_switch_firmware_back:
                continue
            version = _reported_versions(device).get(module)
            if version is None:
                reasons[device.identification] = (
                    "It cannot switch back, and the catalogue may lack its version."
                )
            elif self._path_of_earlier_version(context.connection, device, module, version) is None:
                reasons[device.identification] = _no_file_note(version)
        return reasons

    def default_wait_seconds(self, settings: Settings) -> float:
        return settings.firmware_wait

    def change_request(self, device: str) -> Command:
        return _update_request(device, self.content.path, self.content.module)

    def asked_values(self, translation: Translation, protocol: str) -> DeviceValues:
        return self._asked_version(protocol)

    def _asked_version(self, protocol: str) -> DeviceValues:
        """Returns the module's new version, or nothing if this protocol cannot update that module."""
        module = self.content.module or ""
        if module == _FUNCTIONAL or definition_of(protocol).updates_firmware_by_module:
            return {module: self.content.versions[module]}
        return {}

    def subjects(self, term: str, translation: Translation) -> list[Subject]:
        return [intents.FIRMWARE]

    def formatter(self, translation: Translation) -> ValueFormatter:
        return self

    def label(self, term: str) -> str:
        return f"the {term.lower()} version"

    def text(self, term: str, value: Any) -> str:
        return str(value)

    def goes_on_despite_failure(self, member: Member, step_result: StepResult) -> bool:
        """Returns whether the device's record follows this order, which may then have arrived.

        An order is not sent again, so only the device can tell.
        """
        return _own_update(member, step_result) is not None

    def verdict(
        self, member: Member, step_result: StepResult, translation: Translation, timed_out_after: float | None
    ) -> Verdict | None:
        """Waits until the update's outcome is known, or time is up. Only a failed update is not read back."""
        update = _own_update(member, step_result)
        if update is None or update.is_settled or update.stage is UpdateStatus.WRONG_VERSION:
            return Verdict()
        if update.stage is UpdateStatus.FAILED:
            return Verdict(update.note)
        # One that does not register may run the new version all the same.
        return None if timed_out_after is None else Verdict()

    def restore_request(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        """Returns an update to the earlier version's file, or else a switch back to that version."""
        ((module, version),) = terms.items()
        path = self._path_of_earlier_version(
            connection, devices.get(connection, member.device), module, version
        )
        if path:
            return _update_request(member.device, path, module)
        if not definition_of(member.protocol).can_switch_firmware_back or not version:
            raise Problem(_no_file_note(version))
        return SwitchFirmwareRequest(device_identification=member.device, version=version)

    def _path_of_earlier_version(
        self, connection: Connection, device: Device, module: str, version: str
    ) -> str | None:
        """Returns the path of a file with this version for the device's model, if the catalogue has one.

        A device of no known model is taken to be of the model whose file is rolled out.
        """
        if device.manufacturer_code and device.model_code:
            manufacturer_code = device.manufacturer_code
            model_code = device.model_code
        else:
            manufacturer_code, model_code, *_ = self.content.path.strip("/").split("/")
        return lookup.path_of_version(connection, manufacturer_code, model_code, module, version)


def _no_file_note(version: str) -> str:
    return f"It cannot switch back, and the catalogue has no file of its version {version}."


def _own_update(member: Member, step_result: StepResult) -> Update | None:
    """Returns the device's last update, if it is the one that this member's request ordered."""
    update = stored.load(Update, step_result.firmware_update) if step_result.firmware_update else None
    return update if update and update.correlation_uid == member.request else None
