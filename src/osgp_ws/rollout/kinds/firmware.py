"""Firmware. Only a file of the catalogue can be rolled out, since only there is its version known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from osgp_ws.firmware import updates
from osgp_ws.model import stored
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.fleet.firmware import Modules, Update, UpdateStatus, Versions
from osgp_ws.model.messages.firmware import FirmwareModuleType, SwitchFirmwareRequest, UpdateFirmwareRequest
from osgp_ws.model.protocols.device_values import DeviceValues, ValueFormatter, differences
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
from osgp_ws.rollout.kinds.kind import Change, Forecast, PlanningContext, RolloutKind, Verdict
from osgp_ws.rollout.model import Member
from osgp_ws.rollout.rollouts import StepResult
from osgp_ws.settings import Settings
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices

_FUNCTIONAL = "FUNCTIONAL"
_SECURITY = "SECURITY"


@dataclass(slots=True)
class Image:
    path: str
    # Which one an IEC 61850 controller is told to update.
    module: str | None
    versions: Modules = field(default_factory=dict)


def _update(device: str, path: str, module: str | None) -> Command:
    types = [FirmwareModuleType(module)] if module else []
    return UpdateFirmwareRequest(
        device_identification=device, firmware_identification=path, firmware_module_type=types
    )


def _reported(device: Device) -> DeviceValues:
    found = {_FUNCTIONAL: device.firmware_functional, _SECURITY: device.firmware_security}
    return {module: version for module, version in found.items() if version}


class FirmwareSurvey(RolloutKind):
    name = "firmware_survey"
    operations = (CHECK_FIRMWARE,)

    def read(self, device: str) -> Command:
        return CheckFirmwareRequest(device_identification=device)

    def held(self, result: str, connection: Connection, device: str) -> DeviceValues:
        return dict(stored.load(Versions, result).modules)


class FirmwareChange(FirmwareSurvey, Change):
    name = "firmware"
    operations = (UPDATE_FIRMWARE,)
    noun = "the order"
    request = UpdateFirmwareRequest
    content_class = Image
    unknown = "have not reported a version yet, and are asked when their turn comes"
    # Each is a download, and a device that is away.
    most_at_once = 50
    is_harmless = False
    content: Image

    @classmethod
    def content_of(cls, request: UpdateFirmwareRequest) -> Image:
        named = modules(request)
        if len(named) > 1:
            raise Problem("a rollout updates one FirmwareModuleType")
        return Image(request.firmware_identification, named[0] if named else None)

    def prepare(self, context: PlanningContext, count: int) -> None:
        image = self.content
        location(
            UpdateFirmwareRequest(device_identification="", firmware_identification=""), context.settings
        )
        file = updates.file_at(context.connection, image.path)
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

    def objection(self, context: PlanningContext, device: Device) -> str:
        asked = self._asked(device.protocol)
        if not asked:
            return f"{definition_of(device.protocol).title} has only functional firmware."
        if updates.is_of_other_model(context.connection, device, self.content.path):
            return "It is of another model."
        return "It has this version already." if asked.items() <= _reported(device).items() else ""

    def warnings(self, context: PlanningContext, devices: Sequence[Device]) -> Iterator[str]:
        if not context.has_window:
            yield "It has no daily window, and a device that restarts at night may put its lights out."
        count = sum(not (one.manufacturer_code and one.model_code) for one in devices)
        if count:
            yield f"The model of {count:,} device(s) is not known, so the file may not suit them."

    def reboots(self, context: PlanningContext, device: Device) -> bool:
        return True

    def forecasts(self, context: PlanningContext, devices: Sequence[Device]) -> list[Forecast]:
        return [
            Forecast(differences(self, asked, held), asked.keys() <= held.keys())
            for device in devices
            for asked, held in [(self._asked(device.protocol), _reported(device))]
        ]

    def no_way_back(self, context: PlanningContext, devices: Sequence[Device]) -> dict[str, str]:
        found = {}
        for device in devices:
            if not definition_of(device.protocol).can_switch_firmware_back:
                module = self.content.module or ""
                version = _reported(device).get(module)
                if version is None:
                    found[device.identification] = (
                        "It cannot switch back, and the catalogue may lack its version."
                    )
                elif self._path_back(context.connection, device, module, version) is None:
                    found[device.identification] = _lacking(version)
        return found

    def default_wait_seconds(self, settings: Settings) -> float:
        return settings.firmware_wait

    def apply(self, device: str) -> Command:
        return _update(device, self.content.path, self.content.module)

    def asked(self, translation: Translation, protocol: str) -> DeviceValues:
        return self._asked(protocol)

    def _asked(self, protocol: str) -> DeviceValues:
        module = self.content.module or ""
        return (
            {module: self.content.versions[module]}
            if module == _FUNCTIONAL or definition_of(protocol).updates_firmware_by_module
            else {}
        )

    def subjects(self, term: str, translation: Translation) -> list[Subject]:
        return [intents.FIRMWARE]

    def formatter(self, translation: Translation) -> ValueFormatter:
        return self

    def label(self, term: str) -> str:
        return f"the {term.lower()} version"

    def text(self, term: str, value: Any) -> str:
        return str(value)

    def goes_on_despite(self, member: Member, report: StepResult) -> bool:
        """The order may have arrived. It is not sent again, so only the device can tell."""
        return _followed(member, report) is not None

    def verdict(
        self, member: Member, report: StepResult, translation: Translation, waited: float | None
    ) -> Verdict | None:
        update = _followed(member, report)
        if update is None or update.is_settled or update.stage is UpdateStatus.WRONG_VERSION:
            return Verdict()
        if update.stage is UpdateStatus.FAILED:
            return Verdict(update.note)
        # One that does not register may run the new version all the same.
        return None if waited is None else Verdict()

    def restore(self, connection: Connection, member: Member, terms: DeviceValues) -> Command:
        ((module, version),) = terms.items()
        path = self._path_back(connection, devices.get(connection, member.device), module, version)
        if path:
            return _update(member.device, path, module)
        if not definition_of(member.protocol).can_switch_firmware_back or not version:
            raise Problem(_lacking(version))
        return SwitchFirmwareRequest(device_identification=member.device, version=version)

    def _path_back(self, connection: Connection, device: Device, module: str, version: str) -> str | None:
        """A device of no known model is taken to be of the one that it has had a file for."""
        model = self.content.path.strip("/").split("/")[:2]
        if device.manufacturer_code and device.model_code:
            model = [device.manufacturer_code, device.model_code]
        return updates.path_of_version(connection, model[0], model[1], module, version)


def _lacking(version: str) -> str:
    return f"It cannot switch back, and the catalogue has no file of its version {version}."


def _followed(member: Member, report: StepResult) -> Update | None:
    update = stored.load(Update, report.firmware_update) if report.firmware_update else None
    return update if update and update.correlation_uid == member.request else None
