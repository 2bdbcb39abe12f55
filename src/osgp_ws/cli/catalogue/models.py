"""osgp-ws model"""

from typing import Annotated

from typer import Argument, BadParameter, Option

from osgp_ws.cli.shared import common, printing
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.firmware.catalogue import models
from osgp_ws.firmware.catalogue.entries import Model

app = common.group(
    "Device models and their manufacturers.",
    "model add ACME/LC3 --manufacturer-name 'Acme Lighting'",
    "model list",
)

METAVAR = "MANUFACTURER/MODEL"
Named = Annotated[str, Argument(metavar=METAVAR, help="The two codes. The first has up to four characters.")]


def parse(text: str, description: str | None = None) -> Model:
    """Parses MANUFACTURER/MODEL."""
    maker, slash, code = text.partition("/")
    if not slash:
        raise BadParameter(f"{text!r} is not {METAVAR}, such as ACME/LC3.")
    return Model(maker, code, description)


@app.command()
def add(
    model: Named,
    description: Annotated[str | None, Option(help="For people.")] = None,
    manufacturer_name: Annotated[
        str | None, Option(help="For a new manufacturer. [default: its code]")
    ] = None,
) -> None:
    """Add a model, and its manufacturer if that is new."""
    given = parse(model, description)
    with common.writing() as transaction:
        models.add_with_manufacturer(transaction, common.actor(), given, manufacturer_name)
    print(f"Added model {given}.")


@app.command("list")
def list_(as_json: AsJson = False) -> None:
    """List the models."""
    with common.reading() as connection:
        all_models = models.all_models(connection)
        names = {maker.code: maker.name for maker in models.manufacturers(connection)}
    rows = [model._asdict() | {"manufacturer_name": names.get(model.manufacturer)} for model in all_models]
    columns = ("manufacturer", "code", "manufacturer_name", "description")
    printing.print_list(rows, columns, as_json, "No models yet: add one with `osgp-ws model add`.")


@app.command()
def remove(model: Named) -> None:
    """Remove a model that has no devices and no firmware."""
    given = parse(model)
    with common.writing(common.fleet) as transaction:
        # For a truer message than the one that GXF has for this.
        models.id_of(transaction.connection, given)
        models.remove(transaction, common.actor(), given)
    print(f"Removed model {given}.")
