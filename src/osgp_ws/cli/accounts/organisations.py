"""osgp-ws org"""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from osgp_ws.accounts.changes import add_organisation, change_organisation
from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.model import fields
from osgp_ws.model.accounts.organisations import Organisation
from osgp_ws.model.fields import OrganisationFields
from osgp_ws.model.messages.devices import PlatformDomain
from osgp_ws.setting_types import has_login
from osgp_ws.store.accounts import activity, organisations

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
OwnUrl = Annotated[str | None, Option(help="For the results of such schedules; '' for --notification-url.")]
Certificate = Annotated[
    str | None, Option(metavar="FILE", help="Our client certificate and key for those URLs, as PEM.")
]
Authority = Annotated[
    str | None, Option(metavar="FILE", help="The CA of their servers. [default: the system's]")
]


def _editing_command(write_change: Callable[..., None], done: str) -> Callable[..., None]:
    """Builds the command that adds or updates: both take the same options. `done` begins its message."""

    def command(
        identification: Identification,
        name: Name = None,
        prefix: Prefix = None,
        admin: Admin = None,
        domains: Domains = None,
        notification_url: Url = None,
        lighting_notification_url: OwnUrl = None,
        tariff_notification_url: OwnUrl = None,
        notification_certificate: Certificate = None,
        notification_ca: Authority = None,
    ) -> None:
        given = {
            "name": name,
            "prefix": prefix,
            "function_group": _function_group(admin),
            "domains": domains,
            "notification_url": notification_url,
            "lighting_notification_url": lighting_notification_url,
            "tariff_notification_url": tariff_notification_url,
            "notification_certificate": notification_certificate,
            "notification_ca": notification_ca,
        }
        values = OrganisationFields.check(
            {field: value for field, value in given.items() if value is not None}
        )
        _save(write_change, done, fields.identification(identification), values)

    return command


def _function_group(admin: bool | None) -> str | None:
    if admin is None:
        return None
    return "ADMIN" if admin else "USER"


def _save(write_change: Callable[..., None], done: str, identification: str, values: dict[str, Any]) -> None:
    with common.writing() as transaction:
        write_change(transaction, common.actor(), identification, values)
    print(f"{done} organisation {identification}.")


app.command("add", help="Add an organisation.")(_editing_command(add_organisation, "Added"))
app.command("update", help="Change an organisation.")(_editing_command(change_organisation, "Updated"))


@app.command()
def disable(identification: Identification) -> None:
    """Refuse all of an organisation's calls, and fail its waiting requests when their turn comes."""
    _save(change_organisation, "Disabled", identification, {"enabled": False})


@app.command()
def enable(identification: Identification) -> None:
    """Let a disabled organisation in again."""
    _save(change_organisation, "Enabled", identification, {"enabled": True})


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the organisations."""
    with common.fleet() as database:
        listed = database.read(organisations.every)
        with_secret = [
            organisation.identification for organisation in listed if _has_login_in_url(organisation)
        ]
        if with_secret:
            database.write(
                activity.record, common.actor(), "read the notification passwords of", *with_secret
            )
    rows = map(printing.plain, listed)
    columns = ("identification", "name", "function_group", "enabled", "backlog", "notification_url")
    printing.print_list(rows, columns, as_json, "No organisations yet: add one with `osgp-ws org add`.")


def _has_login_in_url(organisation: Organisation) -> bool:
    urls = (
        organisation.notification_url,
        organisation.lighting_notification_url,
        organisation.tariff_notification_url,
    )
    return any(map(has_login, urls))
