"""The admin service's operations on devices."""

from osgp_ws import protocols
from osgp_ws.devices import authorisations, inventory, reachability
from osgp_ws.logs import log
from osgp_ws.model import errors, fields
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet import keys
from osgp_ws.model.messages import admin
from osgp_ws.model.messages.common import OsgpResultType
from osgp_ws.operations.services import ADMINISTRATION
from osgp_ws.protocols import DeviceProtocol
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.fleet.searches import ipv4_address
from osgp_ws.soap.wire.protocol import Call
from osgp_ws.store.accounts import organisations

# In the order of their names, as GXF lists them.
_PROTOCOLS = {
    DeviceProtocol(definition.name): admin.ProtocolInfo(
        id=definition.gxf_id, protocol=definition.gxf_name, protocol_version="1.0"
    )
    for definition in sorted(protocols.DEFINITIONS, key=lambda definition: definition.gxf_name)
    if definition.gxf_id is not None
}
_BY_ID = {info.id: protocol for protocol, info in _PROTOCOLS.items()}
_BY_NAME = {
    (info.protocol, info.protocol_version, info.protocol_variant): protocol
    for protocol, info in _PROTOCOLS.items()
}


@answers(ADMINISTRATION)
async def find_devices_which_have_no_owner(
    call: Call, _: admin.FindDevicesWhichHaveNoOwnerRequest
) -> admin.FindDevicesWhichHaveNoOwnerResponse:
    found = await call.backend.store.read(authorisations.ownerless, call.caller.organisation)
    return admin.FindDevicesWhichHaveNoOwnerResponse(
        devices=[
            admin.Device(
                device_identification=one.identification,
                network_address=ipv4_address(one),
                device_type=one.device_type,
                activated=one.is_activated,
            )
            for one in found
        ]
    )


@answers(ADMINISTRATION)
async def remove_device(call: Call, asked: admin.RemoveDeviceRequest) -> admin.RemoveDeviceResponse:
    await call.backend.store.write(inventory.remove, call.caller, asked.device_identification)
    return admin.RemoveDeviceResponse()


@answers(ADMINISTRATION)
async def update_key(call: Call, asked: admin.UpdateKeyRequest) -> admin.UpdateKeyResponse:
    name = fields.check_identification(asked.device_identification)
    try:
        key = keys.public_text(keys.read_public(asked.public_key))
    except Problem as problem:
        # The fault has GXF's words, which name no cause.
        log.info("public key refused", device=name, cause=str(problem))
        raise errors.invalid("Invalid public key") from None
    protocol = _BY_ID.get(asked.protocol_info_id)
    await call.backend.store.write(reachability.set_key, call.caller, name, key, protocol)
    return admin.UpdateKeyResponse()


@answers(ADMINISTRATION)
async def revoke_key(call: Call, asked: admin.RevokeKeyRequest) -> admin.RevokeKeyResponse:
    await call.backend.store.write(reachability.revoke_key, call.caller, asked.device_identification)
    return admin.RevokeKeyResponse()


@answers(ADMINISTRATION)
async def get_protocol_infos(call: Call, _: admin.GetProtocolInfosRequest) -> admin.GetProtocolInfosResponse:
    await call.backend.store.read(organisations.check_admin, call.caller.organisation)
    return admin.GetProtocolInfosResponse(protocol_infos=list(_PROTOCOLS.values()))


@answers(ADMINISTRATION)
async def update_device_protocol(
    call: Call, asked: admin.UpdateDeviceProtocolRequest
) -> admin.UpdateDeviceProtocolResponse:
    info = asked.protocol_info
    protocol = _BY_NAME.get((info.protocol, info.protocol_version, info.protocol_variant))
    await call.backend.store.write(
        reachability.set_protocol, call.caller, asked.device_identification, protocol
    )
    return admin.UpdateDeviceProtocolResponse()


@answers(ADMINISTRATION)
async def set_communication_network_information(
    call: Call, asked: admin.SetCommunicationNetworkInformationRequest
) -> admin.SetCommunicationNetworkInformationResponse:
    device = await call.backend.store.write(
        reachability.set_network,
        call.caller,
        fields.check_identification(asked.device_identification),
        {"network_address": asked.ip_address, "bts_id": asked.bts_id, "cell_id": asked.cell_id},
        call.backend.settings.device_networks,
    )
    return admin.SetCommunicationNetworkInformationResponse(
        result=OsgpResultType.OK, ip_address=device.address, bts_id=device.bts_id, cell_id=device.cell_id
    )
