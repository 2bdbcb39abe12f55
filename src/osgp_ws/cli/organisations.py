"""osgp-ws org"""

from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws.cli import common
from osgp_ws.cli.common import AsJson
from osgp_ws.model import fields
from osgp_ws.model.fields import OrganisationFields
from osgp_ws.model.messages.devices import PlatformDomain
from osgp_ws.store import organisations

app = common.group(
    "Organisations: the parties that call the services.",
    "org add MyCity --name 'My City' --admin",
    "org update MyCity --notification-url https://mycity.example/osgp/notificationService/",
)

Identification = Annotated[str, Argument(metavar="ID", help="As in the OrganisationIdentification header.")]
Name = Annotated[str | None, Option(help="The name for people. [default: the ID]")]
Prefix = Annotated[str | None, Option(help="A code of up to three characters.")]
Admin = Annotated[bool | None, Option("--admin/--no-admin", help="Give it the platform role ADMIN.")]
Domains = Annotated[list[PlatformDomain] | None, Option("--domain", help="May be repeated. [default: all]")]
Url = Annotated[str | None, Option(help="Where it takes notifications; '' for nowhere.")]
Certificate = Annotated[
    str | None, Option(metavar="FILE", help="Our client certificate and key for that URL, as PEM.")
]
Authority = Annotated[
    str | None, Option(metavar="FILE", help="The CA of that URL's server. [default: the system's]")
]


def _values(admin: bool | None, **given: Any) -> dict[str, Any]:
    given["function_group"] = None if admin is None else "ADMIN" if admin else "USER"
    return OrganisationFields.check({name: value for name, value in given.items() if value is not None})


@app.command()
def add(
    identification: Identification,
    name: Name = None,
    prefix: Prefix = None,
    admin: Admin = None,
    domains: Domains = None,
    notification_url: Url = None,
    notification_certificate: Certificate = None,
    notification_ca: Authority = None,
) -> None:
    """Add an organisation."""
    values = _values(
        admin,
        name=name,
        prefix=prefix,
        domains=domains,
        notification_url=notification_url,
        notification_certificate=notification_certificate,
        notification_ca=notification_ca,
    )
    with common.writing() as transaction:
        organisations.add(transaction, fields.identification(identification), **values)
    print(f"Added organisation {identification}.")


@app.command()
def update(
    identification: Identification,
    name: Name = None,
    prefix: Prefix = None,
    admin: Admin = None,
    domains: Domains = None,
    notification_url: Url = None,
    notification_certificate: Certificate = None,
    notification_ca: Authority = None,
) -> None:
    """Change an organisation."""
    values = _values(
        admin,
        name=name,
        prefix=prefix,
        domains=domains,
        notification_url=notification_url,
        notification_certificate=notification_certificate,
        notification_ca=notification_ca,
    )
    _change(identification, "Updated", **values)


@app.command()
def disable(identification: Identification) -> None:
    """Refuse all of an organisation's calls, and fail its waiting requests when their turn comes."""
    _change(identification, "Disabled", enabled=False)


@app.command()
def enable(identification: Identification) -> None:
    """Let a disabled organisation in again."""
    _change(identification, "Enabled", enabled=True)


def _change(identification: str, done: str, /, **values: Any) -> None:
    with common.writing() as transaction:
        organisations.change(transaction, identification, **values)
    print(f"{done} organisation {identification}.")


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the organisations."""
    with common.reading() as connection:
        rows = map(common.plain, organisations.every(connection))
    columns = ("identification", "name", "function_group", "enabled", "backlog", "notification_url")
    common.print_list(rows, columns, as_json, "No organisations yet: add one with `osgp-ws org add`.")
