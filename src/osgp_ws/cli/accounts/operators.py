"""osgp-ws operator"""

import secrets
import sys
from typing import Annotated, Any

import typer
from typer import Argument, Option

from osgp_ws.accounts import logins, operators, passwords, second_factor
from osgp_ws.accounts.operators import Operator
from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.model import clock
from osgp_ws.model.accounts.roles import Role
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.model.errors import Problem
from osgp_ws.settings import Settings

MIN_PASSWORD_LENGTH = 10

app = common.group(
    "Accounts for the console. A viewer looks, an operator also acts, and an admin also manages accounts.",
    "operator add ada --role admin",
    "operator add grace --org MyCity --role viewer --password-stdin < password.txt",
    "operator update grace --role operator --reset-totp",
)

Name = Annotated[str, Argument(metavar="NAME")]
FromStdin = Annotated[bool, Option("--password-stdin", help="Read the password from standard input.")]
Organisations = Annotated[
    list[str] | None,
    Option("--org", metavar="ORG", help="Confine it to this organisation. Repeat it for several."),
]


def _new_password(name: str, from_stdin: bool) -> tuple[str, str]:
    """Reads a password from standard input or the terminal, or generates one if there is neither.

    Returns its hash, and text to print: the password if it was generated, and else nothing.
    """
    if from_stdin:
        password = sys.stdin.readline().rstrip("\r\n").removeprefix("\ufeff")
    elif sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = secrets.token_urlsafe(15)
        return passwords.hashed(password), f" Password: {password}"
    if len(password) < MIN_PASSWORD_LENGTH:
        raise Problem(f"a password needs at least {MIN_PASSWORD_LENGTH} characters")
    weakness = passwords.weakness(password, name)
    if weakness:
        printing.remark(f"Warning: {weakness}. The console would refuse it as a new password.")
    return passwords.hashed(password), ""


@app.command()
def add(
    name: Name,
    organisations: Organisations = None,
    role: Annotated[Role, Option()] = "operator",
    from_stdin: FromStdin = False,
) -> None:
    """Add an account: without --org, for the whole platform.

    It asks for a password; without a terminal it makes one and prints it.
    """
    operators.check_name(name)
    scope = Scope.of(*organisations) if organisations else WHOLE_PLATFORM
    password_hash, password_note = _new_password(name, from_stdin)
    with common.writing() as transaction:
        operators.add(transaction, common.actor(), name, role, scope, password_hash)
    confinement = f", confined to {scope}" if scope.is_confined else ""
    print(f"Added {role} {name}{confinement}.{password_note}")


@app.command()
def update(
    name: Name,
    organisations: Organisations = None,
    whole_platform: Annotated[bool, Option("--whole-platform", help="Confine it no longer.")] = False,
    role: Annotated[Role | None, Option()] = None,
    reset_totp: Annotated[
        bool, Option("--reset-totp", help="Take its second factor away, and end its logins.")
    ] = False,
    from_stdin: FromStdin = False,
) -> None:
    """Change an account. The organisations given replace those that it had. Open logins follow at once."""
    if organisations and whole_platform:
        raise Problem("give --org or --whole-platform, not both")
    scope = Scope.of(*organisations) if organisations else None
    if whole_platform:
        scope = WHOLE_PLATFORM
    if not (scope or role or reset_totp or from_stdin):
        raise Problem("say what to change: --org, --whole-platform, --role, --reset-totp or --password-stdin")
    password_hash = _new_password(name, from_stdin)[0] if from_stdin else None
    actor = common.actor()
    with common.writing() as transaction:
        if scope or role:
            operators.change(transaction, actor, name, role, scope)
        if password_hash:
            operators.set_password(transaction, actor, name, password_hash)
        if reset_totp:
            second_factor.turn_off(transaction, actor, name)
        account = operators.get(transaction.connection, WHOLE_PLATFORM, name)
    print(
        f"{name} is {account.role} of {account.scope}, {'with' if account.has_totp else 'without'} a second factor."
    )


@app.command()
def password(name: Name, from_stdin: FromStdin = False) -> None:
    """Set a new password, which also logs the account out everywhere."""
    password_hash, password_note = _new_password(name, from_stdin)
    with common.writing() as transaction:
        operators.set_password(transaction, common.actor(), name, password_hash)
    print(f"Changed the password of {name}.{password_note}")


@app.command()
def link(name: Name) -> None:
    """Print a link that logs the account in once, even if passwords are off or the provider is down."""
    settings = Settings.load()
    with common.writing() as transaction:
        token = logins.make_link(transaction, common.actor(), name)
    scheme = "https" if settings.tls_certificate else "http"
    print(f"{settings.public_url or f'{scheme}://{settings.bind}'}/console/enter?token={token}")
    minutes = logins.LINK_LIFETIME // clock.MINUTE
    printing.remark(
        f"It works once, within {minutes} minutes. Change its host if your browser needs another."
    )


@app.command()
def remove(name: Name) -> None:
    """Remove an account. The record of what it did stays."""
    with common.writing() as transaction:
        operators.remove(transaction, common.actor(), name)
    print(f"Removed {name}.")


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the accounts."""
    with common.reading() as connection:
        accounts = operators.every(connection, WHOLE_PLATFORM)
    rows = [
        _values(account) | ({} if as_json else {"organisations": str(account.scope)}) for account in accounts
    ]
    columns = ("name", "role", "created_at", "organisations", "has_totp", "is_from_provider")
    printing.print_list(rows, columns, as_json, "No accounts yet: add one with `osgp-ws operator add`.")


def _values(account: Operator) -> dict[str, Any]:
    return {
        "name": account.name,
        "role": account.role,
        "created_at": clock.iso(account.created_at),
        # Null for the whole platform.
        "organisations": account.scope.names if account.scope.is_confined else None,
        "has_totp": account.has_totp,
        "is_from_provider": account.is_from_provider,
    }
