"""FirmwareManagement's files, and each device's history of them."""

import asyncio
from dataclasses import replace

from osgp_ws.firmware.catalogue import adding, entries, files, history
from osgp_ws.firmware.catalogue.entries import Firmware, Model
from osgp_ws.model import clock
from osgp_ws.model.fleet.firmware import Modules
from osgp_ws.model.messages import firmware as soap
from osgp_ws.model.messages.common import OsgpResultType
from osgp_ws.operations.services import FIRMWARE_MANAGEMENT
from osgp_ws.soap.catalogue.models import as_admin, change, model_from, read, shown_model
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.wire.protocol import Call


def _modules(given: soap.FirmwareModuleData) -> Modules:
    given = replace(given, module_version_func=given.module_version_active or given.module_version_func)
    versions = {module: getattr(given, field) for module, field in entries.MODULE_FIELDS.items()}
    return {module: version for module, version in versions.items() if version}


def _shown(file: Firmware) -> soap.Firmware:
    """Converts a file of the catalogue to the contract's form."""
    versions = {field: file.modules.get(module) for module, field in entries.MODULE_FIELDS.items()}
    return soap.Firmware(
        identification=file.identification,
        id=file.id,
        filename=file.filename,
        creation_time=clock.to_datetime(file.created_at),
        device_models=list(map(shown_model, file.models)),
        description=entries.cut_to_fit(file.description),
        push_to_new_devices=file.push_to_new_devices,
        active=file.active,
        firmware_module_data=soap.FirmwareModuleData(**versions),
    )


async def _add(call: Call, given: soap.Firmware, *, is_keyed: bool) -> None:
    """Adds an uploaded file to the catalogue. With `is_keyed`, its identification says which file it replaces."""
    entries.check_size(len(given.file or b""), call.backend.settings.max_firmware_bytes)
    wanted = Firmware(
        identification=given.identification or "",
        filename=given.filename or (is_keyed and given.identification) or "",
        models=list(map(model_from, given.device_models)),
        modules=_modules(given.firmware_module_data),
        description=given.description,
        push_to_new_devices=given.push_to_new_devices,
        active=given.active and not is_keyed,
    )
    database = call.backend.store.database
    await asyncio.to_thread(adding.add, database, call.caller.actor, wanted, given.file, is_keyed=is_keyed)


@answers(FIRMWARE_MANAGEMENT)
async def find_all_firmwares(
    call: Call, asked: soap.FindAllFirmwaresRequest
) -> soap.FindAllFirmwaresResponse:
    maker = asked.manufacturer if (asked.manufacturer or "").strip() else None
    found = await read(call, files.of_model, maker, asked.model_code)
    return soap.FindAllFirmwaresResponse(
        firmwares=[_shown(one) for one in found if asked.active in (None, one.active)]
    )


@answers(FIRMWARE_MANAGEMENT)
async def find_firmware(call: Call, asked: soap.FindFirmwareRequest) -> soap.FindFirmwareResponse:
    return soap.FindFirmwareResponse(firmware=_shown(await read(call, files.get, asked.firmware_id)))


@answers(FIRMWARE_MANAGEMENT)
async def add_firmware(call: Call, asked: soap.AddFirmwareRequest) -> soap.AddFirmwareResponse:
    return await as_admin(call, soap.AddFirmwareResponse, lambda: _add(call, asked.firmware, is_keyed=False))


@answers(FIRMWARE_MANAGEMENT)
async def add_or_change_firmware(
    call: Call, asked: soap.AddOrChangeFirmwareRequest
) -> soap.AddOrChangeFirmwareResponse:
    return await as_admin(
        call, soap.AddOrChangeFirmwareResponse, lambda: _add(call, asked.firmware, is_keyed=True)
    )


@answers(FIRMWARE_MANAGEMENT)
async def change_firmware(call: Call, asked: soap.ChangeFirmwareRequest) -> soap.ChangeFirmwareResponse:
    given = asked.firmware
    texts = (_modules(given.firmware_module_data), given.description)
    flags = {"push_to_new_devices": given.push_to_new_devices, "active": given.active}
    return await change(call, soap.ChangeFirmwareResponse, files.change, asked.id, *texts, **flags)


@answers(FIRMWARE_MANAGEMENT)
async def remove_firmware(call: Call, asked: soap.RemoveFirmwareRequest) -> soap.RemoveFirmwareResponse:
    return await change(call, soap.RemoveFirmwareResponse, files.remove, asked.id)


@answers(FIRMWARE_MANAGEMENT)
async def save_current_device_firmware(
    call: Call, asked: soap.SaveCurrentDeviceFirmwareRequest
) -> soap.SaveCurrentDeviceFirmwareResponse:
    given = asked.device_firmware
    at = clock.to_millis(given.installation_date) if given.installation_date else None
    await call.backend.store.write(
        history.save, call.caller, given.device_identification, given.firmware.id, at, given.installed_by
    )
    return soap.SaveCurrentDeviceFirmwareResponse(result=OsgpResultType.OK)


@answers(FIRMWARE_MANAGEMENT)
async def get_device_firmware_history(
    call: Call, asked: soap.GetDeviceFirmwareHistoryRequest
) -> soap.GetDeviceFirmwareHistoryResponse:
    name = asked.device_identification
    device, installations = await call.backend.store.read(history.read, call.caller.organisation, name)
    rows = [
        soap.DeviceFirmware(
            device_identification=name,
            installation_date=clock.to_datetime(one.at),
            installed_by=one.by,
            active=True,
            firmware=_shown(one.file),
        )
        for one in installations
    ]
    model = Model(device.manufacturer_code or "", device.model_code or "", device.model_description)
    # An imported device may have a code that this schema has no room for.
    fits = model.code and len(model.manufacturer) <= entries.MAX_MANUFACTURER_CODE
    found = soap.DeviceFirmwareHistory(
        device_identification=name, device_firmwares=rows, device_model=shown_model(model) if fits else None
    )
    return soap.GetDeviceFirmwareHistoryResponse(device_firmware_history=found)
