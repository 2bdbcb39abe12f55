"""May this organisation ask this of this device, now?"""

from collections.abc import Collection
from dataclasses import dataclass
from enum import Flag, auto

from osgp_ws.model import errors
from osgp_ws.model.accounts.organisations import Group, Right
from osgp_ws.model.fleet.devices import NO_PROTOCOL, is_smart_meter, is_switching
from osgp_ws.model.messages.devices import DeviceLifecycleStatus


class Check(Flag):
    """What must hold beyond "the device exists" and "the caller has the right"."""

    NOTHING_MORE = 0
    KNOWN_ORGANISATION = auto()
    DEVICE_IN_USE = auto()
    NOT_IN_MAINTENANCE = auto()
    ALL = KNOWN_ORGANISATION | DEVICE_IN_USE | NOT_IN_MAINTENANCE


@dataclass(frozen=True)
class Permission:
    granted_by: frozenset[Group]
    checks: Check = Check.ALL


def owner_or(*groups: Group, checks: Check = Check.ALL) -> Permission:
    return Permission(frozenset({Group.OWNER, *groups}), checks)


@dataclass(slots=True)
class DeviceAccessFacts:
    """The facts about a device that the checks read."""

    protocol: str
    device_type: str | None
    is_activated: bool
    device_lifecycle_status: str
    in_maintenance: bool
    lacks_key: bool


def holder(permission: Permission, held: Collection[Right]) -> str | None:
    """Returns an organisation on whose behalf an operator can do this: the owner by preference."""
    allowing = [right for right in held if right.group in permission.granted_by]
    return min(allowing, key=lambda right: right.group is not Group.OWNER).organisation if allowing else None


def check_organisation(organisation: str, enabled: bool | None) -> None:
    """Raises GXF's fault for an organisation that is disabled, or unknown (`enabled` is None)."""
    if enabled is None:
        raise errors.unknown_organisation(organisation)
    if not enabled:
        raise errors.disabled_organisation(organisation)


def check(
    permission: Permission,
    organisation: str,
    enabled: bool | None,
    device: str,
    facts: DeviceAccessFacts | None,
    groups: Collection[Group],
) -> None:
    """Raises the first failure, in GXF's order: the order decides which fault a client sees."""
    checks = permission.checks
    if enabled is not None or Check.KNOWN_ORGANISATION in checks:
        check_organisation(organisation, enabled)
    if facts is None:
        unknown = errors.unknown_device(device)
        raise unknown.from_component("DOMAIN_CORE") if Check.KNOWN_ORGANISATION in checks else unknown
    if Check.DEVICE_IN_USE in checks:
        _check_in_use(device, facts)
    if permission.granted_by.isdisjoint(groups):
        raise errors.unauthorised(organisation)
    if facts.in_maintenance and Check.NOT_IN_MAINTENANCE in checks:
        raise errors.device_in_maintenance()


def _check_in_use(device: str, facts: DeviceAccessFacts) -> None:
    """Refuses a device that is not active, or that cannot be spoken to for lack of its key."""
    # Without a protocol it cannot become active, and the refusal that follows says that better.
    if facts.protocol == NO_PROTOCOL or is_smart_meter(facts.device_type):
        return
    if not facts.is_activated or facts.device_lifecycle_status != DeviceLifecycleStatus.IN_USE:
        raise errors.inactive_device(device)
    if facts.lacks_key and is_switching(facts.device_type):
        raise errors.unregistered_device(device)
