"""Devices, and the rights that organisations hold on them."""

import base64
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from itertools import groupby
from typing import Any

from sqlalchemy import (
    Connection,
    Text,
    bindparam,
    delete,
    insert,
    literal,
    select,
    type_coerce,
    update,
)

from osgp_ws.logs import log
from osgp_ws.model import clock, stored
from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.organisations import Group, Right
from osgp_ws.model.accounts.rights import Permission
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import NotFound, Problem
from osgp_ws.model.fleet.devices import NO_PROTOCOL, Device, address_to_dial, position
from osgp_ws.model.lighting import schedules
from osgp_ws.model.messages.configuration import RelayMap
from osgp_ws.model.messages.devices import DeviceLifecycleStatus
from osgp_ws.model.protocols.link import Target
from osgp_ws.protocols import WITH_KEYS, definition_of, lacks_key
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import AnyRow, Transaction, is_sqlite
from osgp_ws.store.database.lists import among
from osgp_ws.store.database.prepared import Prepared
from osgp_ws.store.database.signals import Channel
from osgp_ws.store.fleet.keys import Ring, trust
from osgp_ws.store.tables.accounts import organisation
from osgp_ws.store.tables.fleet import device, device_right
from osgp_ws.store.tables.queue import request

IS_PRESENT = device.c.removed_at.is_(None)
FIELDS = [field.name for field in fields(Device)]
RECORDS = select(*(device.c[name] for name in FIELDS)).where(IS_PRESENT)

ACCESS_COLUMNS = (
    device.c.protocol,
    device.c.device_type,
    device.c.is_activated,
    device.c.device_lifecycle_status,
    device.c.in_maintenance,
    device.c.public_key,
)
TARGET_COLUMNS = (
    *ACCESS_COLUMNS,
    device.c.id,
    device.c.identification,
    device.c.network_address,
    device.c.host,
    device.c.overrides_host,
    device.c.port,
    device.c.gps_latitude,
    device.c.gps_longitude,
    device.c.device_uid,
    device.c.sequence_number,
    device.c.registrations,
    device.c.registered_at,
    device.c.rebooting_until,
    *device.c["unanswered", "unconfirmed", "has_schedule", "sunrise_offset", "sunset_offset"],
    *(device.c[kind.doubt] for kind in schedules.ScheduleKind),
    *device.c["platform_key_id", "is_key_proven", "candidate_key_id", "offered_key_id"],
    # Read later, by `target`, so that one damaged value fails one device and not a whole batch.
    type_coerce(device.c.relays, Text).label("relays"),
)

_COLUMNS_THAT_AFFECT_LIGHTS = frozenset(
    {
        "relays",
        "relay_statuses",
        "light_schedule",
        "sunrise_offset",
        "sunset_offset",
        "gps_latitude",
        "gps_longitude",
    }
    | {"protocol", "device_type", *(kind.doubt for kind in schedules.ScheduleKind)}
)
_IS_NAMED = among(device.c.identification, "names")
_AMONG = RECORDS.where(among(device.c.id, "ids"))
_LOCK = select(device.c.id).order_by(device.c.id).with_for_update(key_share=True)
_LOCK_BY_ID = Prepared(_LOCK.where(among(device.c.id, "ids")))
_LOCK_BY_NAME = Prepared(_LOCK.where(among(device.c.identification, "names")))
_SAVE = Prepared(update(device).where(device.c.id == bindparam("row_id")))
_GROUPS = Prepared(
    select(device_right.c.device_id, device_right.c.organisation_id, device_right.c.function_group).where(
        among(device_right.c.device_id, "ids")
    )
)


_RIGHTS = (
    select(device_right.c.device_id, *organisation.c["identification", "name"], device_right.c.function_group)
    .join(organisation)
    .where(among(device_right.c.device_id, "ids"))
    .order_by(device_right.c.id)
)


@dataclass(slots=True)
class DeviceWithRights:
    device: Device
    rights: list[Right]

    @property
    def owner(self) -> Right | None:
        return next((right for right in self.rights if right.group is Group.OWNER), None)


def record(row: AnyRow) -> Device:
    """Builds a Device from a row of RECORDS."""
    values = dict(zip(FIELDS, row, strict=True))
    values["device_lifecycle_status"] = DeviceLifecycleStatus(values["device_lifecycle_status"])
    return Device(**values)


def access_facts(row: AnyRow) -> rights.DeviceAccessFacts:
    return rights.DeviceAccessFacts(
        row.protocol,
        row.device_type,
        row.is_activated,
        row.device_lifecycle_status,
        row.in_maintenance,
        lacks_key(row.protocol, row.public_key),
    )


def target(row: AnyRow, ring: Ring, now: Millis) -> Target:
    """Builds the device as a protocol sees it, from a row of TARGET_COLUMNS."""
    relays = stored.load(list[RelayMap], row.relays) if row.relays else []
    return Target(
        id=row.id,
        identification=row.identification,
        protocol=row.protocol,
        device_type=row.device_type,
        host=address_to_dial(row.host, row.network_address, row.overrides_host),
        port=row.port,
        has_fixed_host=bool(row.host),
        relays=relays,
        assumed_relays=relays or definition_of(row.protocol).default_relays(row.device_type),
        position=position(row.gps_latitude, row.gps_longitude),
        public_key=row.public_key,
        uid=base64.b64decode(row.device_uid) if row.device_uid else None,
        registrations=row.registrations,
        registered_at=row.registered_at,
        booted_at=now - clock.uptime(),
        was_just_rebooted=(row.rebooting_until or 0) > now,
        sequence_number=row.sequence_number,
        unanswered=row.unanswered,
        trust=trust(row, ring),
        unconfirmed=row.unconfirmed,
        has_schedule=bool(row.has_schedule),
        sunrise_offset=row.sunrise_offset,
        sunset_offset=row.sunset_offset,
        schedules_in_doubt={
            "light": bool(row.light_schedule_in_doubt),
            "tariff": bool(row.tariff_schedule_in_doubt),
        },
    )


def lock(transaction: Transaction, ids: Collection[int] = (), *, names: Collection[str] = ()) -> None:
    """Locks these devices' rows until the commit.

    Whoever changes a device's queue locks the device first. SQLite has one writer anyway.
    """
    if is_sqlite(transaction.connection):
        return
    if ids:
        _LOCK_BY_ID.rows(transaction.connection, ids=ids)
    if names:
        _LOCK_BY_NAME.rows(transaction.connection, names=names)


def groups(connection: Connection, device_ids: Collection[int]) -> Mapping[tuple[int, int], list[Group]]:
    """Returns the function groups that are held on these devices, by device id and organisation id."""
    held = defaultdict(list)
    for device_id, organisation_id, group in _GROUPS.rows(connection, ids=device_ids):
        held[device_id, organisation_id].append(group)
    return held


@lru_cache(maxsize=1024)
def _right_of(holder: str, name: str, group: str) -> Right:
    return Right(holder, name, Group(group))


def with_rights(connection: Connection, found: list[Device]) -> list[DeviceWithRights]:
    held = defaultdict(list)
    ids = [one.id for one in found]
    rows: Sequence[AnyRow] = connection.execute(_RIGHTS, {"ids": ids}).all()
    for device_id, holder, name, group in rows:
        held[device_id].append(_right_of(holder, name, group))
    return [DeviceWithRights(one, held[one.id]) for one in found]


def authorise(
    connection: Connection,
    permission: Permission,
    caller: str,
    identification: str,
    is_of_kind: Callable[[str | None], bool] = lambda _: True,
) -> int:
    """Returns the device's id if the caller may do this with it. One whose type is of another kind is unknown."""
    known = organisations.find(connection, caller)
    query = select(device.c.id, *ACCESS_COLUMNS).where(device.c.identification == identification)
    row = connection.execute(query).first()
    row = row if row and is_of_kind(row.device_type) else None
    held = groups(connection, [row.id])[row.id, known.id] if row and known else []
    enabled = known.enabled if known else None
    rights.check(permission, caller, enabled, identification, access_facts(row) if row else None, held)
    assert row
    return int(row.id)


def find(connection: Connection, identification: str) -> Device | None:
    row = connection.execute(RECORDS.where(device.c.identification == identification)).first()
    return record(row) if row else None


def named(connection: Connection, names: Collection[str]) -> dict[str, Device]:
    found = connection.execute(RECORDS.where(_IS_NAMED), {"names": list(names)})
    return {row.identification: record(row) for row in found}


def records(connection: Connection, ids: Collection[int]) -> dict[int, Device]:
    return {one.id: one for one in map(record, connection.execute(_AMONG, {"ids": list(ids)}).all())}


def readable(connection: Connection, ids: Collection[int]) -> dict[int, Device]:
    """Reads these devices by id, leaving out and logging those that have a damaged value."""
    try:
        return records(connection, ids)
    except ValueError as error:
        if len(ids) == 1:
            log.error("a stored value is damaged", device_id=next(iter(ids)), cause=str(error)[:300])
            return {}
        return {key: one for id_ in ids for key, one in readable(connection, [id_]).items()}


def get(connection: Connection, identification: str) -> Device:
    found = find(connection, identification)
    if found:
        return found
    raise NotFound(f"there is no device {identification!r}")


def values_implied_by_host(values: Mapping[str, Any], known: Device | AnyRow | None) -> dict[str, Any]:
    """Returns the further values to store when a host is given.

    A host that is given is dialled at once. It also makes a device active that has no key to register with.
    """
    if not values.get("host"):
        return {}
    protocol = values.get("protocol", known.protocol if known else NO_PROTOCOL)
    is_new = known is None or known.device_lifecycle_status == DeviceLifecycleStatus.NEW_IN_INVENTORY
    device_type = (known and known.device_type) or "SSLD"
    active = {"is_activated": True, "device_lifecycle_status": "IN_USE", "device_type": device_type}
    return {"overrides_host": None} | (active if is_new and protocol not in WITH_KEYS else {})


def add(transaction: Transaction, identification: str, owner: str, **values: Any) -> None:
    add_all(transaction, owner, {identification: values})


def add_all(transaction: Transaction, owner: str, new: Mapping[str, Mapping[str, Any]]) -> None:
    """Adds devices for one owner. `new` has each one's values, by its identification."""
    taken = named(transaction.connection, new)
    if taken:
        raise Problem(f"device {min(taken)!r} exists already: change it with `osgp-ws device update`")
    holder = organisations.get(transaction.connection, owner)
    times = dict.fromkeys(("created_at", "modified_at", "visit_at"), transaction.now)
    rows = []
    for identification, values in new.items():
        _check_uid_is_free(transaction, identification, values)
        rows.append(
            {**values_implied_by_host(values, None), **values, **times, "identification": identification}
        )
    for _, alike in groupby(rows, dict.keys):
        transaction.execute(insert(device), list(alike))
    owned = select(device.c.id, literal(holder.id), literal(Group.OWNER.value)).where(_IS_NAMED)
    columns = ("device_id", "organisation_id", "function_group")
    transaction.execute(insert(device_right).from_select(columns, owned), {"names": list(new)})


def change(transaction: Transaction, identification: str, values: Mapping[str, Any]) -> None:
    lock(transaction, names=[identification])
    known = get(transaction.connection, identification)
    _check_uid_is_free(transaction, identification, values)
    save(transaction, known.id, {**values_implied_by_host(values, known), **values})
    if values.get("protocol", known.protocol) != known.protocol:
        follow_protocol(transaction, [known.id])


def follow_protocol(transaction: Transaction, ids: Collection[int]) -> None:
    """Gives the unfinished requests of these devices their device's new protocol.

    Dispatchers claim by a request's own protocol, and only those that they know.
    """
    present = select(device.c.protocol).where(device.c.id == request.c.device_id).scalar_subquery()
    unfinished = update(request).where(request.c.device_id.in_(ids), request.c.finished_at.is_(None))
    transaction.execute(unfinished.values(protocol=present))
    transaction.signal(Channel.WORK)


def save(transaction: Transaction, device_id: int, values: Mapping[str, Any]) -> None:
    save_all(transaction, {device_id: values})


def save_all(transaction: Transaction, changes: Mapping[int, Mapping[str, Any]]) -> None:
    """Stores new values by device id. If one affects the lights, they are due for a check against the schedule."""
    rows = []
    for device_id, values in changes.items():
        recheck = (
            {} if _COLUMNS_THAT_AFFECT_LIGHTS.isdisjoint(values) else {"lights_check_at": transaction.now}
        )
        rows.append({**values, **recheck, "modified_at": transaction.now, "row_id": device_id})
    # One statement writes a run of rows that set the same columns.
    for _columns, run in groupby(rows, dict.keys):
        _SAVE.write(transaction.connection, list(run))


def _check_uid_is_free(transaction: Transaction, identification: str, values: Mapping[str, Any]) -> None:
    uid = values.get("device_uid")
    if uid:
        holder = transaction.connection.scalar(
            select(device.c.identification).where(device.c.device_uid == uid)
        )
        if holder not in (None, identification):
            raise Problem(f"device {holder!r} has the UID {uid} already")


def grant(transaction: Transaction, identification: str, holder: str, group: Group) -> bool:
    """Gives an organisation a right on a device, and returns whether it lacked that."""
    right = _right(transaction, identification, holder, group)
    is_new = transaction.execute(select(device_right.c.id).filter_by(**right)).first() is None
    if is_new:
        transaction.execute(insert(device_right), right)
    return is_new


def revoke(transaction: Transaction, identification: str, holder: str, group: Group) -> bool:
    """Takes a right on a device from an organisation, and returns whether it had that."""
    right = _right(transaction, identification, holder, group)
    return bool(transaction.execute(delete(device_right).filter_by(**right)).rowcount)


def _right(transaction: Transaction, identification: str, holder: str, group: Group) -> dict[str, Any]:
    return {
        "device_id": get(transaction.connection, identification).id,
        "organisation_id": organisations.get(transaction.connection, holder).id,
        "function_group": group,
    }
