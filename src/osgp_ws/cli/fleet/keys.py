"""osgp-ws key"""

import sys
from pathlib import Path
from typing import Annotated, TextIO

from typer import Argument, Option

from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.devices import key_changes
from osgp_ws.housekeeping import optional_records
from osgp_ws.housekeeping.schema import open_database
from osgp_ws.model.fleet import keys as key_forms
from osgp_ws.runtime.new_files import require_new_file
from osgp_ws.runtime.private_files import write_privately
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity
from osgp_ws.store.database import stored_secrets
from osgp_ws.store.database.connections import Transaction
from osgp_ws.store.fleet import keys

app = common.group(
    "The platform's signing keys. None is ever overwritten or deleted.",
    "key show",
    "key import oslp_platform_private.der --activate",
)

_KEY_HELP = "Its number, fingerprint or public key."
Activate = Annotated[bool, Option("--activate", help="Also make it the active key.")]


@app.command()
def show(
    key: Annotated[str | None, Argument(help=f"{_KEY_HELP} [default: the active key]")] = None,
    as_json: AsJson = False,
) -> None:
    """Print the public key to load into devices, as one line of base64."""
    with common.reading() as connection:
        summary = keys.find(connection, key)
    if as_json:
        printing.print_json(printing.plain(summary))
    else:
        print(summary.public_key)


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the keys, with the devices that each serves, and how many of those have yet to prove it."""
    columns = ("id", "fingerprint", "is_active", "devices", "unproven", "created_at", "public_key")
    common.print_records(keys.every, columns, as_json, "")


@app.command()
def generate(activate: Activate = False) -> None:
    """Add a new key, and print its public half: the value for SetDeviceVerificationKey."""
    _add(key_forms.generate(), activate, "generated platform key")


@app.command("import")
def import_(
    file: Annotated[Path, Argument(help="PKCS#8 DER, as GXF keeps it, or PEM.")], activate: Activate = False
) -> None:
    """Add an existing private key, and print its public half."""
    key = key_forms.read_private(file.read_bytes())
    # A database that this command creates needs no key of its own.
    open_database(Settings.load(), first_key=key).close()
    _add(key, activate, "imported platform key")


@app.command()
def export(
    file: Annotated[Path, Argument(help="A new file, readable by you alone.")],
    key: Annotated[str | None, Option(help=f"{_KEY_HELP} [default: the active key]")] = None,
) -> None:
    """Write a private key as PKCS#8 DER, for another installation."""
    require_new_file(file)
    with common.database() as database:
        chosen = database.read(keys.find, key)
        private_der = database.read(keys.ring)[chosen.id].private_der
        # On record before the key leaves.
        subject = f"{chosen.fingerprint} to {file.absolute()}"
        optional_records.record(database, common.actor(), "exported platform key", subject)
    write_privately(file, private_der)
    print(f"Wrote {file}.")


def _add(key: key_forms.PrivateKey, activate: bool, action: str) -> None:
    """Stores a private key, and prints its public half. Devices keep their present key if it is activated."""
    with common.database() as database:
        # Without the encryption key, this fails before anything is written.
        database.read(stored_secrets.key_in_use)
        if activate:
            key_changes.pin_active_key(database)
        with database.transaction() as transaction:
            added = keys.add(transaction, key)
            activity.record(transaction, common.actor(), action, added.fingerprint)
            if activate:
                added = _make_active(transaction, added.public_key, all_devices=False)
        ring = database.read(keys.every)
    print(added.public_key)
    if activate:
        _print_served(ring, sys.stderr)
    if not added.is_active:
        print(f"It is not the active key: for that, run `osgp-ws key activate {added.id}`.", file=sys.stderr)


@app.command()
def activate(
    key: Annotated[str, Argument(help=_KEY_HELP)],
    all_devices: Annotated[
        bool, Option("--all-devices", help="Also for the devices that are there already.")
    ] = False,
) -> None:
    """Make this the key of the devices that are added from now on."""
    with common.fleet() as database:
        if not database.read(keys.find, key).is_active:
            key_changes.pin_active_key(database)
        active = database.write(_make_active, key, all_devices=all_devices)
        if all_devices:
            key_changes.give_to_all(database, active.id)
        ring = database.read(keys.every)
    print(f"Key {active.id} ({active.fingerprint}) is active.")
    _print_served(ring, sys.stdout)


def _make_active(transaction: Transaction, name: str, *, all_devices: bool) -> keys.KeySummary:
    active = keys.make_active(transaction, name)
    subject = f"{active.fingerprint} for all devices" if all_devices else active.fingerprint
    activity.record(transaction, common.actor(), "activated platform key", subject)
    return active


def _print_served(ring: list[keys.KeySummary], file: TextIO) -> None:
    """Prints how many devices each key serves, and how many of those have yet to prove that they trust it."""
    for key in ring:
        unproven = f", of which {key.unproven:,} have yet to show that they trust it" if key.unproven else ""
        print(f"Key {key.id} ({key.fingerprint}) serves {key.devices:,} device(s){unproven}.", file=file)
    if any(key.devices for key in ring if not key.is_active):
        print("A device keeps its key until SetDeviceVerificationKey changes it.", file=file)
