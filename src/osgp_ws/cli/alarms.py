"""osgp-ws alarm"""

from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from osgp_ws.alarms import handling, queries
from osgp_ws.alarms import subscriptions as alarm_subscriptions
from osgp_ws.alarms.model import Alarm, AlarmKind, ReminderKind, Subscription
from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.model import clock, fields
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.model.errors import Problem
from osgp_ws.setting_types import mail_address
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity

app = common.group(
    "What needs an operator now, and who is told.",
    "alarm list",
    "alarm ack 17 --note 'Van is on its way'",
    "alarm subscribe --org MyCity --kind power_lost --email duty@example.org",
)

Numbers = Annotated[list[int], Argument(metavar="NUMBER...", help="From `alarm list`.")]
SubscriptionNumber = Annotated[int, Argument(metavar="NUMBER", help="From `alarm subscriptions`.")]
Note = Annotated[str | None, Option(help="For whoever looks next.")]

_KINDS: dict[str, AlarmKind | ReminderKind] = {kind: kind for kind in AlarmKind}
_KINDS |= {kind: kind for kind in ReminderKind}


def _known_kinds(names: list[str] | None) -> list[str] | None:
    for name in names or []:
        if name not in _KINDS:
            raise BadParameter(f"{name!r} is not one of {', '.join(_KINDS)}.")
    return names


def _alarm_values(alarm: Alarm) -> dict[str, Any]:
    return printing.plain(alarm) | {
        "since": clock.iso(alarm.since),
        "notes": list(map(printing.plain, alarm.notes)),
    }


@app.command("list")
def list_(
    kind: Annotated[AlarmKind | None, Option(metavar="KIND", help=", ".join(AlarmKind))] = None,
    device: Annotated[str | None, Option(metavar="ID")] = None,
    organisation: Annotated[str | None, Option("--org", help="Only on its devices.")] = None,
    closed: Annotated[bool, Option("--closed", help="List those that are over.")] = False,
    limit: common.Limit = None,
    as_json: AsJson = False,
) -> None:
    """List the open alarms, newest first."""
    alarm_filter = queries.Filter(kind=kind, device=device, organisation=organisation, is_closed=closed)
    with common.reading() as connection:
        alarms = queries.listed(connection, WHOLE_PLATFORM, alarm_filter, limit)
    columns = (
        "id",
        "device",
        "place",
        "kind",
        "since",
        "closed_at" if closed else "muted",
        "acknowledged_by",
        "detail",
    )
    printing.print_list(map(_alarm_values, alarms), columns, as_json, "No alarms.")


@app.command()
def show(number: Annotated[int, Argument(metavar="NUMBER")], as_json: AsJson = False) -> None:
    """Show one alarm, with its notes."""
    with common.reading() as connection:
        alarm = queries.get(connection, WHOLE_PLATFORM, number)
    if as_json:
        printing.print_json(_alarm_values(alarm))
        return
    printing.print_fields(_alarm_values(alarm) | {"note": None, "notes": None})
    for note in alarm.notes:
        heading = "An earlier note" if note.at is None else f"{clock.iso(note.at)}  {note.author}"
        print(f"\n{printing.printable(heading)}\n  {printing.printable(note.text)}")


@app.command()
def ack(numbers: Numbers, note: Note = None) -> None:
    """Say that someone is on it. It stays open. Repeat it to add a note."""
    with common.writing() as transaction:
        handling.acknowledge_or_close(transaction, common.actor(), numbers, note, closes=False)


@app.command()
def close(numbers: Numbers, note: Note = None) -> None:
    """Close an alarm. A later sign of the same trouble opens a new one."""
    with common.writing() as transaction:
        handling.acknowledge_or_close(transaction, common.actor(), numbers, note, closes=True)


@app.command()
def subscribe(
    organisation: Annotated[str, Option("--org", help="For the devices on which it holds any right.")],
    kinds: Annotated[
        list[str] | None,
        Option(
            "--kind",
            metavar="KIND",
            callback=_known_kinds,
            help="A kind of alarm, or certificate_expiring. May be repeated. [default: all]",
        ),
    ] = None,
    webhook: Annotated[str | None, Option(metavar="URL", help="Post signed JSON here.")] = None,
    email: Annotated[str | None, Option(metavar="ADDRESS", help="Or send mail here.")] = None,
) -> None:
    """Have someone told when alarms open and close, and before certificates expire."""
    if (webhook is None) == (email is None):
        raise Problem("give either --webhook or --email")
    if email is not None:
        try:
            email = mail_address(email)
        except ValueError as error:
            raise Problem(f"--email: {error}") from None
    if webhook is not None:
        webhook = fields.web_address("--webhook", webhook)
    subscription = Subscription(
        id=0,
        organisation=organisation,
        kinds=[_KINDS[name] for name in kinds or []],
        webhook=webhook,
        email=email,
    )
    with common.writing() as transaction:
        number, secret = alarm_subscriptions.subscribe(transaction, common.actor(), subscription)
    print(f"Added subscription {number}.")
    if webhook:
        print(f"Its signing secret, which is not shown again: {secret}")
    elif not (Settings.load().smtp_url and Settings.load().mail_from):
        printing.remark("The server needs OSGP_WS_SMTP_URL and OSGP_WS_MAIL_FROM to send it.")


@app.command()
def subscriptions(as_json: AsJson = False) -> None:
    """List who is told, and whether the messages arrive."""
    with common.database() as database:
        all_subscriptions = database.read(alarm_subscriptions.every, WHOLE_PLATFORM)
        # A webhook's URL is often its secret.
        with_secret = [str(one.id) for one in all_subscriptions if one.webhook]
        if with_secret:
            database.write(
                activity.record, common.actor(), "read the webhook of alarm subscription", *with_secret
            )
    columns = (
        "id",
        "organisation",
        "kinds",
        "webhook",
        "email",
        "state",
        "waiting",
        "failing_since",
        "failure",
    )
    printing.print_list(map(_subscription_values, all_subscriptions), columns, as_json, "Nobody is told.")


def _subscription_values(subscription: Subscription) -> dict[str, Any]:
    since = subscription.failing_since
    return printing.plain(subscription) | {
        "state": subscription.state,
        "failing_since": clock.iso(since) if since else None,
    }


@app.command()
def resume(number: SubscriptionNumber) -> None:
    """Send again to a subscription that its webhook has stopped."""
    with common.writing() as transaction:
        alarm_subscriptions.resume(transaction, common.actor(), number)


@app.command()
def unsubscribe(number: SubscriptionNumber) -> None:
    """End a subscription, with the messages that it has yet to get."""
    with common.writing() as transaction:
        alarm_subscriptions.unsubscribe(transaction, common.actor(), number)
