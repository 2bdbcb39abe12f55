"""Checks an import's rows against the database and stores them, a few hundred to a statement."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from sqlalchemy import bindparam, insert, select, update

from osgp_ws.model.accounts.organisations import Group
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.model.fleet.devices import NO_PROTOCOL, is_switching
from osgp_ws.store.accounts import organisations
from osgp_ws.store.database.connections import AnyRow, Transaction
from osgp_ws.store.fleet import devices, keys
from osgp_ws.store.tables.fleet import device, device_right

MAX_LISTED_ERRORS = 100

TableName = Literal["organisations", "devices", "rights", "output settings"]
# A device's id, an organisation's id, and the function group that the organisation has on the device.
_Right = tuple[int, int, Group]

# These change whenever a device is in contact, so an export's values for them are out of date.
LIVE_FIELDS = ("device_uid", "sequence_number", "network_address", "last_contact_at")


class CheckedRow(NamedTuple):
    """A row of an imported file whose values are valid in themselves."""

    line: int
    # The identification of the device, or else of the organisation, that the row is about.
    name: str
    values: dict[str, Any]


class RowRemark(NamedTuple):
    line: int
    # Empty if it is about the whole row.
    column: str
    message: str


@dataclass
class ImportReport:
    # The number of rows by outcome, such as "added".
    counts: Counter[str] = field(default_factory=Counter)
    # Only the first MAX_LISTED_ERRORS. `error_count` counts them all.
    errors: list[RowRemark] = field(default_factory=list)
    error_count: int = 0
    # What is left out, without stopping the import.
    omissions: list[RowRemark] = field(default_factory=list)

    def add_error(self, line: int, column: str, message: str) -> None:
        self.error_count += 1
        if len(self.errors) < MAX_LISTED_ERRORS:
            self.errors.append(RowRemark(line, column, message))

    def add_omission(self, line: int, column: str, message: str) -> None:
        self.omissions.append(RowRemark(line, column, message))


@dataclass
class _DeviceWrites:
    """What a batch of device rows will write."""

    added: list[dict[str, Any]] = field(default_factory=list)
    updated: list[dict[str, Any]] = field(default_factory=list)
    ids_with_new_protocol: list[int] = field(default_factory=list)
    # The owning organisation's id, by the device's identification.
    owner_ids: dict[str, int] = field(default_factory=dict)


class Loader:
    """Stores batches of rows, and reports on them. With `only_checks` it reports alike, but writes nothing."""

    def __init__(
        self,
        transaction: Transaction,
        report: ImportReport,
        owner: str | None,
        protocol: str | None,
        *,
        only_checks: bool = False,
    ) -> None:
        """`owner` and `protocol` are for new devices whose rows name none."""
        self._transaction = transaction
        self._report = report
        self._default_owner = owner
        self._default_protocol = protocol
        self._only_checks = only_checks
        if owner:
            # Raises if there is no such organisation.
            organisations.get(transaction.connection, owner)
        self._organisation_ids = {
            organisation.identification: organisation.id
            for organisation in organisations.every(transaction.connection)
        }
        self._key_ids_by_fingerprint = {
            key_forms.fingerprint(key.public_key): key.id
            for key in keys.ring(transaction.connection).values()
        }

    def load(self, table: TableName, rows: list[CheckedRow]) -> None:
        """Loads one batch of rows of this table."""
        if table != "organisations" and not self._only_checks:
            devices.lock(self._transaction, names=[row.name for row in rows])
        loaders = {
            "organisations": self._load_organisations,
            "devices": self._load_devices,
            "rights": self._load_rights,
            "output settings": self._load_output_settings,
        }
        loaders[table](rows)

    def _load_organisations(self, rows: list[CheckedRow]) -> None:
        """Adds the organisations that are new, and updates the others."""
        for _, name, values in rows:
            values_when_new = values.pop("when_new", {})
            exists = name in self._organisation_ids
            self._report.counts["updated" if exists else "added"] += 1
            if self._only_checks:
                continue
            if exists:
                organisations.change(self._transaction, name, **values)
            else:
                organisations.add(self._transaction, name, **(values_when_new | values))

    def _load_devices(self, rows: list[CheckedRow]) -> None:
        """Adds the devices that are new, updates the others, and gives them their owners.

        Each step changes the row's values in place, until only columns of the device table are left.
        """
        existing_devices = self._find_devices(rows)
        uid_holders = self._find_uid_holders(rows)
        writes = _DeviceWrites()
        for row in rows:
            existing = existing_devices.get(row.name)
            if not self._check_device_is_wanted(row, existing):
                continue
            if existing:
                _drop_outdated_values(row.values, existing)
            # All four run, so that every error of the row is reported.
            checks_passed = [
                self._resolve_protocol(row, existing),
                self._check_uid_is_free(row, uid_holders),
                self._resolve_platform_key(row, existing),
                self._resolve_owner(row, existing, writes.owner_ids),
            ]
            if all(checks_passed):
                self._collect_write(row, existing, writes)
        self._write_devices(writes)
        self._grant_ownership(rows, writes.owner_ids)
        self._count_devices(writes)

    def _find_uid_holders(self, rows: list[CheckedRow]) -> dict[str, str]:
        """Returns, for each UID in these rows that is in use, the identification of the device that has it."""
        uids = [row.values["device_uid"] for row in rows if "device_uid" in row.values]
        query = select(*device.c["device_uid", "identification"]).where(device.c.device_uid.in_(uids))
        return dict(self._transaction.execute(query).all())

    def _check_device_is_wanted(self, row: CheckedRow, existing: AnyRow | None) -> bool:
        """Returns False, and reports the omission, if the row may only update a device and there is none."""
        only_if_known = row.values.pop("only_if_known", False)
        if only_if_known and not existing:
            self._report.add_omission(row.line, "", f"left out, since there is no device {row.name!r}")
            self._report.counts["left out"] += 1
            return False
        return True

    def _resolve_protocol(self, row: CheckedRow, existing: AnyRow | None) -> bool:
        """Gives a new device the default protocol, if its row names none. Returns False if it still has none."""
        if existing:
            return True
        # --protocol is for controllers: nothing else may be dialled as one.
        is_controller = is_switching(row.values.get("device_type"))
        row.values.setdefault("protocol", self._default_protocol if is_controller else NO_PROTOCOL)
        if row.values["protocol"] is None:
            self._report.add_error(
                row.line, "protocol", "a new device needs one: add the column, or give --protocol"
            )
            return False
        return True

    def _check_uid_is_free(self, row: CheckedRow, uid_holders: Mapping[str, str]) -> bool:
        """Reports and drops a UID that another device has. Returns whether the row can still be stored."""
        uid = row.values.get("device_uid")
        if uid is None or uid not in uid_holders or uid_holders[uid] == row.name:
            return True
        del row.values["device_uid"]
        self._report.add_error(row.line, "device_uid", f"device {uid_holders[uid]} has it already")
        # While storing, the UID was taken after the check. That is too late to refuse the file, so the rest
        # of the row is stored.
        return not self._only_checks

    def _resolve_platform_key(self, row: CheckedRow, existing: AnyRow | None) -> bool:
        """Replaces the fingerprint of the row's platform key by its id. Returns False if we lack that key.

        A device that has been in contact keeps the key that it has.
        """
        fingerprint = row.values.pop("platform_key", None)
        if not fingerprint:
            return True
        if fingerprint not in self._key_ids_by_fingerprint:
            self._report.add_error(
                row.line, "platform_key", f"first import key {fingerprint}, with `osgp-ws key import`"
            )
            return False
        if not (existing and existing.has_been_in_contact):
            row.values["platform_key_id"] = self._key_ids_by_fingerprint[fingerprint]
        return True

    def _resolve_owner(self, row: CheckedRow, existing: AnyRow | None, owner_ids: dict[str, int]) -> bool:
        """Moves the row's owner, or a new device's default one, to `owner_ids`. Returns False if it is unknown."""
        owner = row.values.pop("owner", None)
        if not owner and not existing:
            owner = self._default_owner
        if not owner:
            return True
        owner_id = self._require_organisation(row.line, "owner", owner)
        if owner_id is None:
            return False
        owner_ids[row.name] = owner_id
        return True

    def _collect_write(self, row: CheckedRow, existing: AnyRow | None, writes: _DeviceWrites) -> None:
        """Adds the row to `writes`, as an insert or as an update."""
        now = self._transaction.now
        values = devices.values_implied_by_host(row.values, existing) | row.values | {"modified_at": now}
        if not existing:
            writes.added.append(values | {"identification": row.name, "created_at": now, "visit_at": now})
            return
        writes.updated.append(values | {"row_id": existing.id, "lights_check_at": 0})
        if "protocol" in values and values["protocol"] != existing.protocol:
            writes.ids_with_new_protocol.append(existing.id)

    def _write_devices(self, writes: _DeviceWrites) -> None:
        self._write(insert(device), writes.added)
        self._write(update(device).where(device.c.id == bindparam("row_id")), writes.updated)
        if writes.ids_with_new_protocol and not self._only_checks:
            devices.follow_protocol(self._transaction, writes.ids_with_new_protocol)

    def _grant_ownership(self, rows: list[CheckedRow], owner_ids: Mapping[str, int]) -> None:
        """Gives each organisation in `owner_ids` the OWNER right on its device."""
        # Read again, for the ids of the devices that have just been added.
        stored_devices = self._find_devices(rows)
        rights = [
            (stored_devices[name].id, owner_id, Group.OWNER)
            for name, owner_id in owner_ids.items()
            if name in stored_devices
        ]
        self._grant(rights)

    def _count_devices(self, writes: _DeviceWrites) -> None:
        ownerless = [values for values in writes.added if values["identification"] not in writes.owner_ids]
        self._report.counts.update(
            {"added": len(writes.added), "without an owner": len(ownerless), "updated": len(writes.updated)}
        )

    def _load_rights(self, rows: list[CheckedRow]) -> None:
        """Grants the rights that are not held yet."""
        existing_devices = self._require_devices(rows)
        rights: list[_Right] = []
        for line, name, values in rows:
            organisation_id = self._require_organisation(
                line, "organisation_identification", values["organisation_identification"]
            )
            if organisation_id and name in existing_devices:
                rights.append((existing_devices[name].id, organisation_id, values["function_group"]))
        distinct_rights = list(dict.fromkeys(rights))
        added = self._grant(distinct_rights)
        self._report.counts.update(added=added, unchanged=len(distinct_rights) - added)

    def _load_output_settings(self, rows: list[CheckedRow]) -> None:
        """Replaces the relays of devices. Each row has all the relays of one device."""
        existing_devices = self._require_devices(rows)
        updates = [
            row.values | {"row_id": existing_devices[row.name].id, "lights_check_at": 0}
            for row in rows
            if row.name in existing_devices
        ]
        self._write(update(device).where(device.c.id == bindparam("row_id")), updates)
        self._report.counts["updated"] += len(updates)

    def _find_devices(self, rows: list[CheckedRow]) -> dict[str, AnyRow]:
        """Returns the stored devices that these rows name, by identification."""
        names = [row.name for row in rows]
        query = select(*device.c["id", "identification", "has_been_in_contact"], *devices.ACCESS_COLUMNS)
        return {
            existing.identification: existing
            for existing in self._transaction.execute(query.where(device.c.identification.in_(names)))
        }

    def _require_devices(self, rows: list[CheckedRow]) -> dict[str, AnyRow]:
        """Returns the stored devices that these rows name, and reports an error for each that is missing."""
        existing_devices = self._find_devices(rows)
        for row in rows:
            if row.name not in existing_devices:
                self._report.add_error(row.line, "device_identification", f"there is no device {row.name!r}")
        return existing_devices

    def _require_organisation(self, line: int, column: str, name: str) -> int | None:
        """Returns the organisation's id, or reports an error and returns None."""
        if name not in self._organisation_ids:
            self._report.add_error(line, column, f"there is no organisation {name!r}: add or import it first")
        return self._organisation_ids.get(name)

    def _grant(self, rights: list[_Right]) -> int:
        """Stores those of these distinct rights that are not held yet, and returns how many that were."""
        held_groups = devices.groups(self._transaction.connection, {device_id for device_id, _, _ in rights})
        new_rights = [
            {"device_id": device_id, "organisation_id": organisation_id, "function_group": group}
            for device_id, organisation_id, group in rights
            if group not in held_groups[device_id, organisation_id]
        ]
        self._write(insert(device_right), new_rights)
        return len(new_rights)

    def _write(self, statement: Any, rows: Iterable[dict[str, Any]]) -> None:
        """Runs the statement for each row, unless this loader only checks."""
        if not self._only_checks:
            write_rows(self._transaction, statement, rows)


def _drop_outdated_values(values: dict[str, Any], existing: AnyRow) -> None:
    """Removes the values of a row that the stored device may have newer ones for."""
    if existing.has_been_in_contact:
        for name in LIVE_FIELDS:
            values.pop(name, None)
    if values.get("protocol") == NO_PROTOCOL:
        # It may have been given one since the export.
        del values["protocol"]


def write_rows(transaction: Transaction, statement: Any, rows: Iterable[dict[str, Any]]) -> None:
    """Runs an insert or update for each row. The rows need not have the same columns."""
    by_columns = defaultdict(list)
    for row in rows:
        by_columns[frozenset(row)].append(row)
    for same_columns in by_columns.values():
        transaction.execute(statement, same_columns)
