"""FirmwareManagement's manufacturers and device models."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import asdict
from typing import Any, TypeVar

from osgp_ws.firmware.catalogue import device_copies, models
from osgp_ws.firmware.catalogue.entries import Declined, Manufacturer, Model, cut_to_fit
from osgp_ws.logs import log
from osgp_ws.model import errors
from osgp_ws.model.messages import firmware as soap
from osgp_ws.model.messages.common import OsgpResultType
from osgp_ws.operations.services import FIRMWARE_MANAGEMENT
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.wire.protocol import Call
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import P, Query, Result

Response = TypeVar("Response")


async def read(call: Call, query: Query[P, Result], *args: P.args, **kwargs: P.kwargs) -> Result:
    """Runs a query on the catalogue, which is open to every known organisation."""
    await call.backend.store.read(organisations.known_caller, call.caller.organisation)
    return await call.backend.store.read(query, *args, **kwargs)


async def change(
    call: Call, response: Callable[..., Response], work: Callable[..., object], *args: Any, **kwargs: Any
) -> Response:
    """Runs a change to the catalogue, for an ADMIN. `work` takes a transaction, and who is asking."""
    return await as_admin(
        call, response, lambda: call.backend.store.write(work, call.caller.actor, *args, **kwargs)
    )


async def as_admin(
    call: Call, response: Callable[..., Response], work: Callable[[], Awaitable[object]]
) -> Response:
    """Does the work if the caller is an ADMIN, and answers OK, or NOT OK if the catalogue declines it."""
    await call.backend.store.read(organisations.check_admin, call.caller.organisation)
    try:
        # Work of several transactions is finished, even if the client goes away.
        await asyncio.shield(work())
    except Declined as declined:
        log.info("change of the catalogue declined", cause=str(declined))
        return response(result=OsgpResultType.NOT_OK, description=declined.description)
    return response(result=OsgpResultType.OK)


async def _change_with_copies(
    call: Call, response: Callable[..., Response], work: Callable[..., None], subject: object, *codes: str
) -> Response:
    async def both() -> None:
        await call.backend.store.write(work, call.caller.actor, subject)
        await asyncio.to_thread(device_copies.refresh, call.backend.store.database, *codes)

    return await as_admin(call, response, both)


def model_from(given: soap.DeviceModel) -> Model:
    return Model(given.manufacturer, given.model_code or "", given.description)


def shown_model(model: Model) -> soap.DeviceModel:
    return soap.DeviceModel(
        manufacturer=model.manufacturer, model_code=model.code, description=cut_to_fit(model.description)
    )


def _manufacturer(given: soap.Manufacturer) -> Manufacturer:
    return Manufacturer(given.code, given.name, given.use_prefix)


@answers(FIRMWARE_MANAGEMENT)
async def find_all_manufacturers(
    call: Call, _: soap.FindAllManufacturersRequest
) -> soap.FindAllManufacturersResponse:
    found = await read(call, models.manufacturers)
    return soap.FindAllManufacturersResponse(
        manufacturers=[soap.Manufacturer(**asdict(one)) for one in found]
    )


@answers(FIRMWARE_MANAGEMENT)
async def add_manufacturer(call: Call, asked: soap.AddManufacturerRequest) -> soap.AddManufacturerResponse:
    return await change(
        call, soap.AddManufacturerResponse, models.add_manufacturer, _manufacturer(asked.manufacturer)
    )


@answers(FIRMWARE_MANAGEMENT)
async def change_manufacturer(
    call: Call, asked: soap.ChangeManufacturerRequest
) -> soap.ChangeManufacturerResponse:
    given = _manufacturer(asked.manufacturer)
    return await _change_with_copies(
        call, soap.ChangeManufacturerResponse, models.change_manufacturer, given, given.code
    )


@answers(FIRMWARE_MANAGEMENT)
async def remove_manufacturer(
    call: Call, asked: soap.RemoveManufacturerRequest
) -> soap.RemoveManufacturerResponse:
    return await change(
        call, soap.RemoveManufacturerResponse, models.remove_manufacturer, asked.manufacturer_id
    )


@answers(FIRMWARE_MANAGEMENT)
async def find_all_device_models(
    call: Call, _: soap.FindAllDeviceModelsRequest
) -> soap.FindAllDeviceModelsResponse:
    return soap.FindAllDeviceModelsResponse(
        device_models=list(map(shown_model, await read(call, models.all_models)))
    )


@answers(FIRMWARE_MANAGEMENT)
async def find_device_model(call: Call, asked: soap.FindDeviceModelRequest) -> soap.FindDeviceModelResponse:
    found = [one for one in await read(call, models.all_models) if one.code == asked.model_code]
    if len(found) > 1:
        raise errors.technical(
            f"Several manufacturers have a model {asked.model_code}: use FindAllDeviceModels."
        )
    return soap.FindDeviceModelResponse(device_model=shown_model(found[0]) if found else None)


@answers(FIRMWARE_MANAGEMENT)
async def add_device_model(call: Call, asked: soap.AddDeviceModelRequest) -> soap.AddDeviceModelResponse:
    return await change(call, soap.AddDeviceModelResponse, models.add, model_from(asked.device_model))


@answers(FIRMWARE_MANAGEMENT)
async def change_device_model(
    call: Call, asked: soap.ChangeDeviceModelRequest
) -> soap.ChangeDeviceModelResponse:
    given = model_from(asked.device_model)
    return await _change_with_copies(
        call, soap.ChangeDeviceModelResponse, models.change, given, given.manufacturer, given.code
    )


@answers(FIRMWARE_MANAGEMENT)
async def remove_device_model(
    call: Call, asked: soap.RemoveDeviceModelRequest
) -> soap.RemoveDeviceModelResponse:
    given = Model(asked.device_manufacturer_id, asked.device_model_id)
    return await change(call, soap.RemoveDeviceModelResponse, models.remove, given)
