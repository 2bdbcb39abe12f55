"""Which devices take part in a rollout, in which order, and why the others are skipped."""

from collections.abc import Sequence
from itertools import zip_longest

from osgp_ws.model import errors
from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.organisations import Organisation
from osgp_ws.model.errors import Problem, Refusal
from osgp_ws.model.fleet.devices import NO_PROTOCOL
from osgp_ws.operations.declaration import Operation
from osgp_ws.rollout.model import Member, MemberState
from osgp_ws.store.database.connections import Connection
from osgp_ws.store.fleet import devices, selection
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.fleet.selection import Selection

_SKIPPED_BECAUSE = {
    202: "It has no public key.",
    205: "It has no protocol yet.",
    207: "It is not active.",
    301: "The organisation has no right to configure it.",
    304: "It is in maintenance.",
}


def chosen_devices(
    connection: Connection, wanted: Selection, holder: Organisation | None
) -> dict[str, DeviceWithRights | None]:
    """A list keeps its order. A filter starts with one device of each protocol, for the canary's sake."""
    found = {one.device.identification: one for one in selection.select_devices(connection, wanted, holder)}
    if wanted.names is not None:
        chosen = {name: found.get(name) for name in wanted.names}
    else:
        by_protocol: dict[str, list[str]] = {}
        for name, one in found.items():
            by_protocol.setdefault(one.device.protocol, []).append(name)
        chosen = {name: found[name] for names in zip_longest(*by_protocol.values()) for name in names if name}
    if not chosen:
        raise Problem(
            "the list names no device" if wanted.names is not None else "no device matches the filter"
        )
    return chosen


def as_member(
    name: str, found: DeviceWithRights | None, caller: Organisation | None, operations: Sequence[Operation]
) -> Member:
    if found is None:
        return Member(device=name, state=MemberState.SKIPPED, note="There is no such device.")
    device = found.device
    member = Member(device=name, device_id=device.id, protocol=device.protocol, state=MemberState.SKIPPED)
    if caller is None:
        member.note = "No organisation has the right to read it."
        return member
    member.organisation = caller.identification
    groups = [right.group for right in found.rights if right.organisation == caller.identification]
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
