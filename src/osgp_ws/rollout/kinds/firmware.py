"""Firmware. Only a file of the catalogue can be rolled out, since only there is its version known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from osgp_ws.model import intents, stored
from osgp_ws.model.devices import Device, DeviceProtocol
from osgp_ws.model.errors import Problem
from osgp_ws.model.firmware import Modules, Stage, Update, Versions
from osgp_ws.model.intents import Subject
from osgp_ws.model.link import Translation
from osgp_ws.model.messages.firmware import FirmwareModuleType, SwitchFirmwareRequest, UpdateFirmwareRequest
from osgp_ws.model.requests import Command
from osgp_ws.model.rollouts import Member
from osgp_ws.model.terms import Glossary, Terms, differences
from osgp_ws.operations.firmware import (
    CHECK_FIRMWARE,
    UPDATE_FIRMWARE,
    CheckFirmwareRequest,
    location,
    modules,
)
from osgp_ws.rollout.kinds.kind import Change, Forecast, Kind, Scene, Verdict
from osgp_ws.settings import Settings
from osgp_ws.store.bulk.rollouts import Report
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices, firmware

_FUNCTIONAL, _SECURITY = "FUNCTIONAL", "SECURITY"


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


def _reported(device: Device) -> Terms:
    found = {_FUNCTIONAL: device.firmware_functional, _SECURITY: device.firmware_security}
    return {module: version for module, version in found.items() if version}


class FirmwareSurvey(Kind):
    name, operations = "firmware_survey", (CHECK_FIRMWARE,)

    def read(self, device: str) -> Command:
        return CheckFirmwareRequest(device_identification=device)

    def held(self, result: str, connection: Connection, device: str) -> Terms:
        return dict(stored.load(Versions, result).modules)


class FirmwareChange(FirmwareSurvey, Change):
    name, operations, noun = "firmware", (UPDATE_FIRMWARE,), "the order"
    request, content_class = UpdateFirmwareRequest, Image
    unknown = "have not reported a version yet, and are asked when their turn comes"
    # Each is a download, and a device that is away.
    most_at_once, is_harmless = 50, False
    content: Image

    @classmethod
    def content_of(cls, request: UpdateFirmwareRequest) -> Image:
        if len(named := modules(request)) > 1:
            raise Problem("a rollout updates one FirmwareModuleType")
        return Image(request.firmware_identification, named[0] if named else None)

    def prepare(self, scene: Scene, count: int) -> None:
        image = self.content
        location(UpdateFirmwareRequest(device_identification="", firmware_identification=""), scene.settings)
        if (file := firmware.file_at(scene.connection, image.path)) is None:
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

    def objection(self, scene: Scene, device: Device) -> str:
        if not (asked := self._asked(device.protocol)):
            return "OSLP has only functional firmware."
        if firmware.is_of_other_model(scene.connection, device, self.content.path):
            return "It is of another model."
        return "It has this version already." if asked.items() <= _reported(device).items() else ""

    def warnings(self, scene: Scene, devices: Sequence[Device]) -> Iterator[str]:
        if not scene.has_window:
            yield "It has no daily window, and a device that restarts at night may put its lights out."
        if count := sum(not (one.manufacturer_code and one.model_code) for one in devices):
            yield f"The model of {count:,} device(s) is not known, so the file may not suit them."

    def reboots(self, scene: Scene, device: Device) -> bool:
        return True

    def forecasts(self, scene: Scene, devices: Sequence[Device]) -> list[Forecast]:
        return [
            Forecast(differences(self, asked, held), asked.keys() <= held.keys())
            for device in devices
            for asked, held in [(self._asked(device.protocol), _reported(device))]
        ]

    def no_way_back(self, scene: Scene, devices: Sequence[Device]) -> dict[str, str]:
        found = {}
        for device in devices:
            if device.protocol == DeviceProtocol.IEC61850:
                module = self.content.module or ""
                if (version := _reported(device).get(module)) is None:
                    found[device.identification] = (
                        "It cannot switch back, and the catalogue may lack its version."
                    )
                elif self._path_back(scene.connection, device, module, version) is None:
                    found[device.identification] = _lacking(version)
        return found

    def patience(self, settings: Settings) -> float:
        return settings.firmware_wait

    def apply(self, device: str) -> Command:
        return _update(device, self.content.path, self.content.module)

    def asked(self, translation: Translation, protocol: str) -> Terms:
        return self._asked(protocol)

    def _asked(self, protocol: str) -> Terms:
        module = self.content.module or ""
        return (
            {module: self.content.versions[module]}
            if module == _FUNCTIONAL or protocol == DeviceProtocol.IEC61850
            else {}
        )

    def subjects(self, term: str, translation: Translation) -> list[Subject]:
        return [intents.FIRMWARE]

    def glossary(self, translation: Translation) -> Glossary:
        return self

    def label(self, term: str) -> str:
        return f"the {term.lower()} version"

    def text(self, term: str, value: Any) -> str:
        return str(value)

    def goes_on_despite(self, member: Member, report: Report) -> bool:
        """The order may have arrived. It is not sent again, so only the device can tell."""
        return _followed(member, report) is not None

    def verdict(
        self, member: Member, report: Report, translation: Translation, waited: float | None
    ) -> Verdict | None:
        if (
            (update := _followed(member, report)) is None
            or update.is_settled
            or update.stage is Stage.WRONG_VERSION
        ):
            return Verdict()
        if update.stage is Stage.FAILED:
            return Verdict(update.note)
        # One that does not register may run the new version all the same.
        return None if waited is None else Verdict()

    def restore(self, connection: Connection, member: Member, terms: Terms) -> Command:
        ((module, version),) = terms.items()
        if path := self._path_back(connection, devices.get(connection, member.device), module, version):
            return _update(member.device, path, module)
        if member.protocol == DeviceProtocol.IEC61850 or not version:
            raise Problem(_lacking(version))
        return SwitchFirmwareRequest(device_identification=member.device, version=version)

    def _path_back(self, connection: Connection, device: Device, module: str, version: str) -> str | None:
        """A device of no known model is taken to be of the one that it has had a file for."""
        model = self.content.path.strip("/").split("/")[:2]
        if device.manufacturer_code and device.model_code:
            model = [device.manufacturer_code, device.model_code]
        return firmware.path_of_version(connection, model[0], model[1], module, version)


def _lacking(version: str) -> str:
    return f"It cannot switch back, and the catalogue has no file of its version {version}."


def _followed(member: Member, report: Report) -> Update | None:
    update = stored.load(Update, report.firmware_update) if report.firmware_update else None
    return update if update and update.correlation_uid == member.request else None
