"""Records which fields of an organisation or a device were changed."""

from collections.abc import Mapping
from typing import Any

from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.fleet import keys
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction

# These decide who gets in, where we call and whose alarms count. Others are only named: a URL can hold a password.
_RECORDED_WITH_VALUE = (
    "function_group",
    "enabled",
    "owner",
    "protocol",
    "host",
    "network_address",
    "public_key",
    "in_maintenance",
    "device_lifecycle_status",
)


def record_change(
    transaction: Transaction,
    actor: Actor,
    action: str,
    identification: str,
    values: Mapping[str, Any],
    organisations: list[str],
) -> None:
    """Records a change to an organisation or device in the activity, with the fields that were set."""
    words = ", ".join(_in_words(name, value) for name, value in values.items() if name != "overrides_host")
    subject = f"{identification}: {words}" if words else identification
    activity.record(transaction, actor, action, subject, organisations=organisations)


def _in_words(name: str, value: Any) -> str:
    """Returns `name=value` for a field whose value may be recorded, and just the name for any other."""
    if name not in _RECORDED_WITH_VALUE:
        return name
    if name == "public_key" and value:
        value = keys.fingerprint(value)
    return f"{name}={'none' if value in (None, '') else value}"
