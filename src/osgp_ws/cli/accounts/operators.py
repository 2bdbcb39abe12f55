"""osgp-ws operator"""

import secrets
import sys
from typing import Annotated

import typer
from argon2 import PasswordHasher
from typer import Argument, Option

from osgp_ws.accounts import operators
from osgp_ws.accounts.operators import Role
from osgp_ws.cli.shared import common
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.model.errors import Problem
from osgp_ws.store.accounts import activity

MIN_PASSWORD_LENGTH = 10

app = common.group(
    "Accounts for the console. A viewer looks; an operator can also act.",
    "operator add ada",
    "operator add grace --role viewer --password-stdin < password.txt",
)

Name = Annotated[str, Argument(metavar="NAME")]
FromStdin = Annotated[bool, Option("--password-stdin", help="Read the password from standard input.")]


def _new_password(from_stdin: bool) -> tuple[str, str]:
    """Reads a password from standard input or the terminal, or generates one if there is neither.

    Returns its hash, and text to print: the password if it was generated, and else nothing.
    """
    if from_stdin:
        password = sys.stdin.readline().rstrip("\r\n").removeprefix("\ufeff")
    elif sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = secrets.token_urlsafe(15)
        return PasswordHasher().hash(password), f" Password: {password}"
    if len(password) < MIN_PASSWORD_LENGTH:
        raise Problem(f"a password needs at least {MIN_PASSWORD_LENGTH} characters")
    return PasswordHasher().hash(password), ""


@app.command()
def add(name: Name, role: Annotated[Role, Option()] = "operator", from_stdin: FromStdin = False) -> None:
    """Add an account. It asks for a password; without a terminal it makes one and prints it."""
    if not (1 <= len(name) <= 100 and name.isprintable()) or name != name.strip():
        raise Problem("a name has 1 to 100 printable characters, with no space at either end")
    password_hash, password_note = _new_password(from_stdin)
    with common.writing() as transaction:
        operators.add(transaction, name, role, password_hash)
        activity.record(transaction, common.operator_name(), f"added the {role}", name)
    print(f"Added {role} {name}.{password_note}")


@app.command()
def password(name: Name, from_stdin: FromStdin = False) -> None:
    """Set a new password, which also logs the account out everywhere."""
    password_hash, password_note = _new_password(from_stdin)
    with common.writing() as transaction:
        operators.change(transaction, name, password_hash=password_hash)
        activity.record(transaction, common.operator_name(), "set the password of", name)
    print(f"Changed the password of {name}.{password_note}")


@app.command()
def remove(name: Name) -> None:
    """Remove an account. The record of what it did stays."""
    with common.writing() as transaction:
        operators.remove(transaction, name)
        activity.record(transaction, common.operator_name(), "removed the account", name)
    print(f"Removed {name}.")


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the accounts."""
    when_empty = "No accounts yet: add one with `osgp-ws operator add`."
    common.print_records(operators.every, ("name", "role", "created_at"), as_json, when_empty)
