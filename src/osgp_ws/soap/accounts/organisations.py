"""The admin service's operations on organisations and their rights."""

from collections.abc import Iterable
from typing import Any

from osgp_ws.accounts import administration
from osgp_ws.devices import authorisations
from osgp_ws.model import errors, fields
from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.messages import admin
from osgp_ws.model.messages.devices import PlatformDomain, PlatformFunctionGroup
from osgp_ws.operations.services import ADMINISTRATION
from osgp_ws.soap.declaring import answers
from osgp_ws.soap.wire.protocol import Call

# They share one transaction, which on SQLite holds up every other writer.
MAX_AUTHORISATIONS = 1000


def _sized(element: str, text: str, most: int) -> str:
    if not 1 <= len(text) <= most:
        raise errors.invalid(f"{element} must have 1 to {most} characters.")
    return text


def _profile(name: str, group: str, domains: Iterable[str]) -> dict[str, Any]:
    return {
        "name": _sized("Name", name, 255),
        "function_group": PlatformFunctionGroup(group),
        "domains": list(map(PlatformDomain, dict.fromkeys(domains))),
    }


@answers(ADMINISTRATION)
async def create_organisation(
    call: Call, asked: admin.CreateOrganisationRequest
) -> admin.CreateOrganisationResponse:
    new = asked.organisation
    identification = fields.check_identification(new.organisation_identification)
    values = _profile(new.name, new.function_group, new.domains)
    values |= {"prefix": _sized("Prefix", new.prefix, 3), "enabled": new.enabled}
    await call.backend.store.write(administration.create, call.caller, identification, values)
    return admin.CreateOrganisationResponse()


@answers(ADMINISTRATION)
async def change_organisation(
    call: Call, asked: admin.ChangeOrganisationRequest
) -> admin.ChangeOrganisationResponse:
    values = _profile(
        asked.new_organisation_name,
        asked.new_organisation_platform_function_group,
        asked.new_organisation_platform_domains,
    )
    await call.backend.store.write(
        administration.change, call.caller, asked.organisation_identification, values
    )
    return admin.ChangeOrganisationResponse()


@answers(ADMINISTRATION)
async def remove_organisation(
    call: Call, asked: admin.RemoveOrganisationRequest
) -> admin.RemoveOrganisationResponse:
    await call.backend.store.write(
        administration.set_enabled, call.caller, asked.organisation_identification, False
    )
    return admin.RemoveOrganisationResponse()


@answers(ADMINISTRATION)
async def activate_organisation(
    call: Call, asked: admin.ActivateOrganisationRequest
) -> admin.ActivateOrganisationResponse:
    await call.backend.store.write(
        administration.set_enabled, call.caller, asked.organisation_identification, True
    )
    return admin.ActivateOrganisationResponse()


@answers(ADMINISTRATION)
async def update_device_authorisations(
    call: Call, asked: admin.UpdateDeviceAuthorisationsRequest
) -> admin.UpdateDeviceAuthorisationsResponse:
    if len(asked.device_authorisations) > MAX_AUTHORISATIONS:
        raise errors.invalid(f"DeviceAuthorisations may occur at most {MAX_AUTHORISATIONS} times.")
    entries = [
        authorisations.Entry(
            one.device_identification,
            one.organisation_identification,
            Group(one.function_group),
            bool(one.revoked),
        )
        for one in asked.device_authorisations
    ]
    receiver = call.backend.settings.net_management_organisation
    await call.backend.store.write(authorisations.update, call.caller, entries, receiver)
    return admin.UpdateDeviceAuthorisationsResponse()


@answers(ADMINISTRATION)
async def find_device_authorisations(
    call: Call, asked: admin.FindDeviceAuthorisationsRequest
) -> admin.FindDeviceAuthorisationsResponse:
    name = asked.device_identification
    held = await call.backend.store.read(authorisations.visible, call.caller.organisation, name)
    return admin.FindDeviceAuthorisationsResponse(
        device_authorisations=[
            admin.DeviceAuthorisation(
                device_identification=name,
                organisation_identification=right.organisation,
                function_group=admin.DeviceFunctionGroup(right.group),
            )
            for right in held
        ]
    )


@answers(ADMINISTRATION)
async def set_owner(call: Call, asked: admin.SetOwnerRequest) -> admin.SetOwnerResponse:
    await call.backend.store.write(
        authorisations.set_owner, call.caller, asked.device_identification, asked.organisation_identification
    )
    return admin.SetOwnerResponse()
