"""osgp-ws example"""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from osgp_ws.cli.shared import common, help_texts, printing
from osgp_ws.model import fields
from osgp_ws.model.errors import Problem

if TYPE_CHECKING:
    from osgp_ws.examples.catalogue import Example

EXAMPLES = help_texts.example(
    "example",
    "example SetLight --device always-refuses",
    "example GetSetLightResponse --uid 'MyCity|||lamp-17|||20260131180000000'",
    "example TariffSwitchingAdHocManagement/GetStatus",
)


def example(
    name: Annotated[
        str | None,
        Argument(metavar="[SERVICE/]OPERATION", help="Name the service too if several have the operation."),
    ] = None,
    device: Annotated[str | None, Option(metavar="ID", help="In place of the demo's device.")] = None,
    organisation: Annotated[
        str | None, Option("--org", metavar="ORG", help="In place of the demo's organisation.")
    ] = None,
    uid: Annotated[
        str | None, Option("--uid", metavar="UID", help="The correlation UID, for a poll.")
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Print an operation's envelope, with values that the demo accepts. Without a name, list the operations."""
    from osgp_ws.examples import catalogue

    if name is None:
        if device or organisation or uid:
            raise Problem("name the operation that --device, --org or --uid is for")
        if as_json:
            printing.print_json([_record(listed, {}) for listed in catalogue.every()])
        else:
            print(*(listed.name for listed in catalogue.every()), sep="\n")
        return
    found = catalogue.find(name)
    record = _record(found, _replacements(found, device, organisation, uid))
    if as_json:
        printing.print_json(record)
    else:
        print(f"<!-- POST this to {record['path']}\n     {record['answer']} -->\n{record['envelope']}")


def _replacements(
    found: "Example", device: str | None, organisation: str | None, uid: str | None
) -> dict[str, str]:
    """Returns the user's values, by the example's values that they replace. Refuses one that has no place."""
    from osgp_ws.examples import names

    replacements = {}
    if organisation is not None:
        replacements[names.ORGANISATION] = fields.identification(organisation)
    if device is not None:
        if not found.device:
            raise Problem(f"{found.name} names no device")
        replacements[found.device] = fields.identification(device)
    if uid is not None:
        if not found.needs_uid:
            raise Problem(f"{found.name} takes no correlation UID")
        if not uid.strip() or not uid.strip().isprintable():
            raise Problem(f"{uid!r} is no correlation UID")
        replacements[names.UID_PLACEHOLDER] = uid.strip()
    return replacements


def _record(found: "Example", replacements: dict[str, str]) -> dict[str, str]:
    from osgp_ws.examples import envelopes

    return {
        "name": found.name,
        "path": found.method.service.path,
        "answer": found.answer,
        "envelope": envelopes.as_text(found.envelope(), replacements),
    }
