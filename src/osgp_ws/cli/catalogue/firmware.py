"""osgp-ws firmware"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from osgp_ws.cli.catalogue import models
from osgp_ws.cli.shared import common
from osgp_ws.cli.shared.common import AsJson
from osgp_ws.firmware.catalogue import adding, entries, files
from osgp_ws.firmware.catalogue.entries import Firmware
from osgp_ws.model.errors import Problem
from osgp_ws.model.fleet.firmware import Modules
from osgp_ws.settings import Settings

app = common.group(
    "Firmware files, which devices fetch from the firmware port.",
    "firmware add lc3-r02.bin --model ACME/LC3 --version R02",
    "firmware remove ACME/LC3/lc3-r02.bin",
)


def _modules(versions: list[str]) -> Modules:
    modules = {}
    for text in versions:
        module, _, version = text.partition("=") if "=" in text else ("FUNCTIONAL", "", text)
        name = module.upper()
        if name not in entries.MODULE_FIELDS or name in modules or not version:
            raise BadParameter(
                f"--version {text}: give one version each for {', '.join(entries.MODULE_FIELDS)}."
            )
        modules[name] = version
    return modules


@app.command()
def add(
    file: Annotated[Path, Argument(help="The image.")],
    model: Annotated[list[str], Option(metavar=models.METAVAR, help="What it is for. May be repeated.")],
    version: Annotated[
        list[str] | None,
        Option(
            metavar="[MODULE=]VERSION",
            help="As devices will report it. May be repeated. [default module: FUNCTIONAL]",
        ),
    ] = None,
    name: Annotated[str | None, Option(help="Its name in the catalogue. [default: the file's]")] = None,
    description: Annotated[str | None, Option(help="For people.")] = None,
) -> None:
    """Add a file, or describe the same file anew. A name never gets other bytes."""
    wanted = Firmware(
        filename=file.name if name is None else name,
        models=list(map(models.parse, model)),
        modules=_modules(version or []),
        description=description,
    )
    limit = Settings.load().max_firmware_bytes
    with file.open("rb") as opened:
        entries.check_size(len(data := opened.read(limit + 1)), limit)
    if not data:
        raise Problem(f"{file} is empty")
    with common.database() as database:
        added = adding.add(database, common.operator_name(), wanted, data)
    print(f"Added {' and '.join(added.paths)} as number {added.id}, with SHA-256 {added.sha256}.")


@app.command("list")
def list_(
    model: Annotated[str | None, Option(metavar=models.METAVAR, help="Only this model's.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the files. A path is what UpdateFirmware takes as FirmwareIdentification."""
    with common.reading() as connection:
        found = files.of_model(connection, *models.parse(model)[:2]) if model else files.where(connection)
    rows: list[dict[str, Any]] = [
        common.plain(one) | {"models": list(map(str, one.models)), "paths": one.paths} for one in found
    ]
    for row in [] if as_json else rows:
        row["paths"] = " ".join(row["paths"])
        row["modules"] = " ".join(map("=".join, row["modules"].items()))
    columns = ("id", "paths", "modules", "size", "created_at", "description")
    common.print_list(rows, columns, as_json, "No firmware: add a file with `osgp-ws firmware add`.")


@app.command()
def remove(
    file: Annotated[str, Argument(metavar="ID_OR_PATH", help="As `firmware list` shows them.")],
) -> None:
    """Remove a file, for all its models, unless it is in the history of a device."""
    with common.writing() as transaction:
        known = files.named(transaction.connection, file)
        files.remove(transaction, common.operator_name(), known.id)
    print(f"Removed {' and '.join(known.paths)}.")
