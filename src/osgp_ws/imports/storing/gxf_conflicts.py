"""Decides which of GXF's values replace ours, for an item that is both here and there.

It is a three-way merge: `theirs` is what GXF holds, `ours` what we hold, and `base` what GXF held at the last
import. A value is taken only if GXF has changed it, and we have not.
"""

from typing import NamedTuple

from pydantic_core import to_jsonable_python

from osgp_ws.imports.storing.gxf_items import Item, Values
from osgp_ws.imports.storing.loading import LIVE_FIELDS
from osgp_ws.store.database.connections import AnyRow

_LIVE_FIELDS = (*LIVE_FIELDS, "relay_statuses")
_CONTENT_FIELDS = ("sha256", "size")
_EMPTY: tuple[object, ...] = (None, "", [], {})


class Resolution(NamedTuple):
    # The values to write to our row.
    taken: Values
    # The fields that GXF has changed, and in which we keep our own value.
    kept_fields: list[str]
    # The fields in which the item's first import replaces a value of ours.
    overwritten_fields: list[str]


def resolve(item: Item, our_row: AnyRow, base: Values | None) -> Resolution:
    """Compares GXF's item with our row. `base` is None at the item's first import, and then GXF wins."""
    theirs = {name: value for name, value in item.values.items() if name in our_row._fields}
    ours = {name: to_jsonable_python(getattr(our_row, name)) for name in theirs}
    their_changes = {
        name: value
        for name, value in theirs.items()
        if _differs_from_base(name, value, base or {}) and value != ours[name]
    }
    taken = {
        name: value
        for name, value in their_changes.items()
        if base is None or not _is_changed_here(name, ours[name], base)
    }
    if item.kind == "firmware_file":
        taken = _merge_file_content(taken, theirs, our_row)
    elif item.kind == "device":
        taken = _merge_live_values(taken, theirs, our_row)

    overwritten_fields = []
    if base is None:
        replaced = their_changes.keys() & taken.keys()
        overwritten_fields = sorted(name for name in replaced if ours[name] and name != "modified_at")
    kept_fields = sorted(their_changes.keys() - taken.keys())
    return Resolution(taken, kept_fields, overwritten_fields)


def _differs_from_base(name: str, value: object, base: Values) -> bool:
    """Returns whether a field has changed since the last import. One that it did not bring was empty."""
    if name in base:
        return bool(value != base[name])
    return value not in _EMPTY


def _is_changed_here(name: str, our_value: object, base: Values) -> bool:
    if name == "device_uid" and our_value is None:
        # An import itself takes a UID away, when GXF has given it to another device.
        return False
    return _differs_from_base(name, our_value, base)


def _merge_file_content(taken: Values, theirs: Values, our_row: AnyRow) -> Values:
    """Returns `taken`, with GXF's content for a firmware file only if ours has no content yet."""
    if our_row.sha256:
        return {name: value for name, value in taken.items() if name not in _CONTENT_FIELDS}
    return taken | {name: theirs[name] for name in _CONTENT_FIELDS if name in theirs}


def _merge_live_values(taken: Values, theirs: Values, our_row: AnyRow) -> Values:
    """Returns `taken`, with the live values of a device from the platform that heard it last.

    Its sequence number, UID and address go together, and only that platform has the true ones.
    """
    if our_row.has_been_in_contact:
        taken = {name: value for name, value in taken.items() if name not in _LIVE_FIELDS}
        if _gxf_heard_it_last(theirs, our_row):
            taken |= {name: theirs[name] for name in _LIVE_FIELDS if theirs.get(name) not in _EMPTY}
            if our_row.overrides_host:
                taken["network_address"] = our_row.network_address
    if "sequence_number" in taken:
        taken |= {"unanswered": 0, "registrations": our_row.registrations + 1}
    return taken | {"modified_at": max(our_row.modified_at, theirs["modified_at"]), "lights_check_at": 0}


def _gxf_heard_it_last(theirs: Values, our_row: AnyRow) -> bool:
    our_contacts = (our_row.last_contact_at, our_row.answered_at, our_row.heard_at, our_row.registered_at)
    their_contact: int = theirs.get("last_contact_at") or 0
    return all(their_contact > (our_contact or 0) for our_contact in our_contacts)
