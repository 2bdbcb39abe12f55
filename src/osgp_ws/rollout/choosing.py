"""Which devices take part in a rollout, in which order, and why the others are skipped."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

from osgp_ws.model import errors
from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.organisations import Organisation
from osgp_ws.model.accounts.scope import Scope
from osgp_ws.model.errors import Problem, Refusal
from osgp_ws.model.fleet.devices import NO_PROTOCOL
from osgp_ws.operations.declaration import Operation
from osgp_ws.rollout.model import Member, MemberState
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices, selection
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.selection import Selection

# By the code of the fault that a request to the device would get.
_SKIPPED_BECAUSE = {
    202: "It has no public key.",
    205: "It has no protocol yet.",
    207: "It is not active.",
    301: "The organisation has no right to configure it.",
    304: "It is in maintenance.",
}


def chosen_devices(
    connection: Connection, scope: Scope, device_selection: Selection, organisation: Organisation | None
) -> dict[str, DeviceWithRights | None]:
    """Returns the selected devices by identification, in the order in which the rollout takes them.

    A list keeps its order, and has None for a name that is no device's in the scope. A filter's devices alternate
    by protocol, so that the canary wave has every protocol if it is large enough.
    """
    selected = selection.select_devices(connection, scope, device_selection, organisation)
    by_name = {entry.device.identification: entry for entry in selected}
    if device_selection.names is not None:
        if not device_selection.names:
            raise Problem("the list names no device")
        return {name: by_name.get(name) for name in device_selection.names}
    if not by_name:
        raise Problem("no device matches the filter")
    return {name: by_name[name] for name in _alternating_by_protocol(by_name)}


def _alternating_by_protocol(by_name: Mapping[str, DeviceWithRights]) -> list[str]:
    """Returns the names of the first device of each protocol, then of the second of each, and so on."""
    names_by_protocol: dict[str, list[str]] = {}
    for name, entry in by_name.items():
        names_by_protocol.setdefault(entry.device.protocol, []).append(name)
    return [name for one_of_each in zip_longest(*names_by_protocol.values()) for name in one_of_each if name]


def _unknown(name: str) -> Member:
    return Member(device=name, state=MemberState.SKIPPED, note="There is no such device.")


def as_seen_from(connection: Connection, scope: Scope, members: Sequence[Member]) -> list[Member]:
    """Returns the members with each skipped device outside the scope as one that does not exist.

    Someone of the whole platform may have put another town's device on the list of a town's rollout.
    """
    skipped = [member.device for member in members if member.state is MemberState.SKIPPED]
    if not scope.is_confined or not skipped:
        return list(members)
    visible = selection.select_devices(connection, scope, Selection(skipped), acting=None)
    foreign = set(skipped) - {entry.device.identification for entry in visible}
    return [
        replace(_unknown(member.device), id=member.id) if member.device in foreign else member
        for member in members
    ]


def as_member(
    name: str, entry: DeviceWithRights | None, caller: Organisation | None, operations: Sequence[Operation]
) -> Member:
    """Returns a device as a member: pending if the caller may run all these operations on it, or else skipped."""
    if entry is None:
        return _unknown(name)
    device = entry.device
    member = Member(device=name, device_id=device.id, protocol=device.protocol, state=MemberState.SKIPPED)
    if caller is None:
        member.note = "No organisation has the right to read it."
        return member
    member.organisation = caller.identification
    groups = [right.group for right in entry.rights if right.organisation == caller.identification]
    try:
        for operation in operations:
            rights.check(
                operation.permission,
                caller.identification,
                caller.enabled,
                name,
                devices.access_facts(device),
                groups,
            )
        if device.protocol == NO_PROTOCOL:
            raise errors.unknown_protocol()
        member.state = MemberState.PENDING
    except Refusal as refusal:
        member.note = _SKIPPED_BECAUSE.get(refusal.detail.code or 0, str(refusal))
    return member
