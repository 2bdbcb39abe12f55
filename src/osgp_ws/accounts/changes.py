"""Changes to organisations, each with its record in the activity. The caller checks whether `who` may make it."""

from collections.abc import Mapping
from typing import Any

from osgp_ws.model.fleet import keys
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database.connections import Transaction

Values = Mapping[str, Any]

# These decide who gets in and where we call. Others are only named: a URL can hold a password.
_RECORDED_WITH_VALUE = (
    "function_group",
    "enabled",
    "owner",
    "protocol",
    "host",
    "network_address",
    "public_key",
)


def record_change(
    transaction: Transaction, who: str, action: str, identification: str, values: Values
) -> None:
    """Records a change to an organisation or device in the activity, with the fields that were set."""
    words = ", ".join(_in_words(name, value) for name, value in values.items() if name != "overrides_host")
    activity.record(transaction, who, action, f"{identification}: {words}" if words else identification)


def _in_words(name: str, value: Any) -> str:
    """Returns `name=value` for a field whose value may be recorded, and just the name for any other."""
    if name not in _RECORDED_WITH_VALUE:
        return name
    if name == "public_key" and value:
        value = keys.fingerprint(value)
    return f"{name}={'none' if value in (None, '') else value}"


def add_organisation(transaction: Transaction, who: str, identification: str, values: Values) -> None:
    organisations.add(transaction, identification, **values)
    record_change(transaction, who, "added organisation", identification, values)


def change_organisation(transaction: Transaction, who: str, identification: str, values: Values) -> None:
    organisations.change(transaction, identification, **values)
    record_change(transaction, who, "changed organisation", identification, values)
