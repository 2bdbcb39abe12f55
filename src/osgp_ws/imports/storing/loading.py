"""Holds an import's rows against the database and stores them, a few hundred to a statement."""

from collections import Counter, defaultdict
from collections.abc import Iterable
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

Table = Literal["organisations", "devices", "rights", "output settings"]

# The device itself has moved these on since any export.
LIVE_FIELDS = ("device_uid", "sequence_number", "network_address", "last_contact_at")


class Entry(NamedTuple):
    line: int
    # The identification of the device, or else of the organisation, that the row is about.
    name: str
    values: dict[str, Any]


@dataclass
class Report:
    counts: Counter[str] = field(default_factory=Counter)
    errors: list[tuple[int, str, str]] = field(default_factory=list)
    error_count: int = 0
    # What is left out, without stopping the import.
    omissions: list[tuple[int, str, str]] = field(default_factory=list)

    def error(self, line: int, column: str, message: str) -> None:
        self.error_count += 1
        if len(self.errors) < MAX_LISTED_ERRORS:
            self.errors.append((line, column, message))


class Loader:
    def __init__(
        self,
        transaction: Transaction,
        report: Report,
        owner: str | None,
        protocol: str | None,
        *,
        only_checks: bool = False,
    ) -> None:
        """`owner` and `protocol` are for new devices whose rows name none."""
        self._transaction = transaction
        self._report = report
        self._owner = owner
        self._protocol = protocol
        self._only_checks = only_checks
        if owner:
            organisations.get(transaction.connection, owner)
        self._organisations = {
            one.identification: one.id for one in organisations.every(transaction.connection)
        }
        self._keys = {
            key_forms.fingerprint(key.public_key): key.id
            for key in keys.ring(transaction.connection).values()
        }

    def load(self, table: Table, entries: list[Entry]) -> None:
        if table != "organisations" and not self._only_checks:
            devices.lock(self._transaction, names=[entry.name for entry in entries])
        loaders = {
            "organisations": self.organisations,
            "devices": self.devices,
            "rights": self.rights,
            "output settings": self.output_settings,
        }
        loaders[table](entries)

    def organisations(self, entries: list[Entry]) -> None:
        for _, name, values in entries:
            is_known = name in self._organisations
            when_new = values.pop("when_new", {})
            values = values if is_known else when_new | values
            if not self._only_checks:
                (organisations.change if is_known else organisations.add)(self._transaction, name, **values)
            self._report.counts["updated" if is_known else "added"] += 1

    def devices(self, entries: list[Entry]) -> None:
        known = self._known(entries)
        now = self._transaction.now
        uids = [entry.values["device_uid"] for entry in entries if "device_uid" in entry.values]
        holders: dict[Any, str] = dict(
            self._transaction.execute(
                select(*device.c["device_uid", "identification"]).where(device.c.device_uid.in_(uids))
            ).all()
        )
        added = []
        changed = []
        converted = []
        owners = {}
        for line, name, values in entries:
            row = known.get(name)
            errors_before = self._report.error_count
            owner = values.pop("owner", None) or (None if row else self._owner)
            if values.pop("only_if_known", False) and not row:
                self._report.omissions.append((line, "", f"left out, since there is no device {name!r}"))
                self._report.counts["left out"] += 1
                continue
            if row and row.has_been_in_contact:
                values = {key: value for key, value in values.items() if key not in LIVE_FIELDS}
            if row and values.get("protocol") == NO_PROTOCOL:
                # It may have been given one since the export.
                del values["protocol"]
            if not row and not is_switching(values.get("device_type")):
                # --protocol is for controllers: nothing else may be dialled as one.
                values.setdefault("protocol", NO_PROTOCOL)
            if not row and values.setdefault("protocol", self._protocol) is None:
                self._report.error(
                    line, "protocol", "a new device needs one: add the column, or give --protocol"
                )
            if holders.get(values.get("device_uid"), name) != name:
                holder = holders[values.pop("device_uid")]
                self._report.error(line, "device_uid", f"device {holder} has it already")
                # Taken since the check, which is too late to refuse the file: the rest of the row holds.
                errors_before += not self._only_checks
            fingerprint = values.pop("platform_key", None)
            if fingerprint:
                if fingerprint not in self._keys:
                    self._report.error(
                        line, "platform_key", f"first import key {fingerprint}, with `osgp-ws key import`"
                    )
                elif not (row and row.has_been_in_contact):
                    values["platform_key_id"] = self._keys[fingerprint]
            if owner and (owner_id := self._organisation_id(line, "owner", owner)):
                owners[name] = owner_id
            if self._report.error_count > errors_before:
                continue
            values = devices.values_implied_by_host(values, row) | values | {"modified_at": now}
            if row:
                changed.append(values | {"this": row.id, "lights_check_at": 0})
                converted += [row.id] if values.get("protocol", row.protocol) != row.protocol else []
            else:
                added.append(values | {"identification": name, "created_at": now, "visit_at": now})
        self._execute(insert(device), added)
        self._execute(update(device).where(device.c.id == bindparam("this")), changed)
        if converted and not self._only_checks:
            devices.follow_protocol(self._transaction, converted)
        stored = self._known(entries)
        self._grant(
            {
                (stored[name].id, owner_id, Group.OWNER): None
                for name, owner_id in owners.items()
                if name in stored
            }
        )
        ownerless = sum(row["identification"] not in owners for row in added)
        self._report.counts.update(
            {"added": len(added), "without an owner": ownerless, "updated": len(changed)}
        )

    def rights(self, entries: list[Entry]) -> None:
        known = self._known(entries, must_exist=True)
        wanted = dict[tuple[int, int, Any], None]()
        for line, name, values in entries:
            holder = self._organisation_id(
                line, "organisation_identification", values["organisation_identification"]
            )
            if holder and name in known:
                wanted[known[name].id, holder, values["function_group"]] = None
        added = self._grant(wanted)
        self._report.counts.update(added=added, unchanged=len(wanted) - added)

    def output_settings(self, entries: list[Entry]) -> None:
        """An entry has all the relays of one device."""
        known = self._known(entries, must_exist=True)
        rows = [
            values | {"this": known[name].id, "lights_check_at": 0}
            for _, name, values in entries
            if name in known
        ]
        self._execute(update(device).where(device.c.id == bindparam("this")), rows)
        self._report.counts["updated"] += len(rows)

    def _known(self, entries: list[Entry], *, must_exist: bool = False) -> dict[str, AnyRow]:
        names = [entry.name for entry in entries]
        query = select(*device.c["id", "identification", "has_been_in_contact"], *devices.ACCESS_COLUMNS)
        found = {
            row.identification: row
            for row in self._transaction.execute(query.where(device.c.identification.in_(names)))
        }
        for entry in entries if must_exist else ():
            if entry.name not in found:
                self._report.error(entry.line, "device_identification", f"there is no device {entry.name!r}")
        return found

    def _organisation_id(self, line: int, column: str, name: str) -> int | None:
        if name not in self._organisations:
            self._report.error(line, column, f"there is no organisation {name!r}: add or import it first")
        return self._organisations.get(name)

    def _grant(self, rights: dict[tuple[int, int, Any], None]) -> int:
        held = devices.groups(self._transaction.connection, {device_id for device_id, _, _ in rights})
        rows = [
            {"device_id": device_id, "organisation_id": holder, "function_group": group}
            for device_id, holder, group in rights
            if group not in held[device_id, holder]
        ]
        self._execute(insert(device_right), rows)
        return len(rows)

    def _execute(self, statement: Any, rows: Iterable[dict[str, Any]]) -> None:
        if not self._only_checks:
            write_rows(self._transaction, statement, rows)


def write_rows(transaction: Transaction, statement: Any, rows: Iterable[dict[str, Any]]) -> None:
    """They need not have the same columns."""
    by_columns = defaultdict(list)
    for row in rows:
        by_columns[frozenset(row)].append(row)
    for same_columns in by_columns.values():
        transaction.execute(statement, same_columns)
