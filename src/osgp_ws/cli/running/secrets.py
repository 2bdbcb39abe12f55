"""osgp-ws secrets"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.housekeeping import encrypting, optional_records
from osgp_ws.model.encryption import EncryptionKey
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings
from osgp_ws.store.database import key_file

app = common.group(
    "Encrypt the platform keys and second factors in the database.",
    "secrets new-key osgp-ws.key",
    "secrets encrypt",
    "secrets status --json",
)


@app.command("new-key")
def new_key(
    file: Annotated[Path, Argument(help="A new file, readable by you alone.")],
    add: Annotated[
        bool, Option("--add", help="Add the key to an existing file, which keeps its other keys.")
    ] = False,
) -> None:
    """Make an encryption key. By itself it changes nothing that is stored."""
    settings = Settings.load()
    key = EncryptionKey.generate()
    if add:
        key_file.add(file, key)
    else:
        key_file.create(file, key)
    subject = f"{key.id} in {file.absolute()}"
    optional_records.record_if_installed(settings, common.actor(), "made encryption key", subject)
    print(f"Wrote key {key.id} to {file}.")
    printing.remark(
        "Keep a copy apart from the backups. Give every node the file, in OSGP_WS_ENCRYPTION_KEY_FILE or as a"
        " systemd credential. Then run `osgp-ws secrets encrypt`."
    )


@app.command()
def encrypt() -> None:
    """Encrypt every secret with the key file's last key, also to rotate. Give every node that key first."""
    key = key_file.KeyFile(Settings.load()).newest()
    if key is None:
        raise Problem(f"no key is given: {key_file.HOW_TO_GIVE} (`osgp-ws secrets new-key` makes one)")
    with common.database() as database:
        changed = database.write(encrypting.store_all_with, common.actor(), key)
        encrypting.scrub(database)
    if changed:
        print(f"Encrypted {changed:,} secret(s) with key {key.id}.")
        printing.remark("Earlier backups stay as they are: in the clear, or in need of their own key.")
    else:
        print(f"Every secret is encrypted with key {key.id} already.")


@app.command()
def decrypt() -> None:
    """Store every secret in the clear again."""
    with common.writing() as transaction:
        changed = encrypting.store_all_with(transaction, common.actor(), None)
    print(f"Decrypted {changed:,} secret(s)." if changed else "No secret is encrypted.")


@app.command()
def status(as_json: AsJson = False) -> None:
    """Show which key the secrets are encrypted with, and whether this node can read them."""
    with common.reading() as connection:
        found = encrypting.status(connection)
    if as_json:
        printing.print_json(printing.plain(found))
        return
    stored = {
        count.kind: f"{count.count:,}, "
        + (f"encrypted with key {count.key}" if count.key else "in the clear")
        for count in found.secrets
    }
    given = {"key file": found.key_file or "none", "keys in file": ", ".join(found.keys_in_file)}
    printing.print_fields(stored | given | {"problem": found.problem})
