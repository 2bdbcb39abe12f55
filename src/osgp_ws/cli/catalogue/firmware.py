"""osgp-ws firmware"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from osgp_ws.cli.catalogue import models
from osgp_ws.cli.shared import common, printing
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
    """Parses the --version options into versions by module. One without MODULE= is the functional module's."""
    modules = {}
    for text in versions:
        assignment = text if "=" in text else f"FUNCTIONAL={text}"
        module, _, version = assignment.partition("=")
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
    firmware = Firmware(
        filename=file.name if name is None else name,
        models=list(map(models.parse, model)),
        modules=_modules(version or []),
        description=description,
    )
    limit = Settings.load().max_firmware_bytes
    with file.open("rb") as opened:
        data = opened.read(limit + 1)
    entries.check_size(len(data), limit)
    if not data:
        raise Problem(f"{file} is empty")
    with common.database() as database:
        added = adding.add(database, common.actor(), firmware, data)
    print(f"Added {' and '.join(added.paths)} as number {added.id}, with SHA-256 {added.sha256}.")


@app.command("list")
def list_(
    model: Annotated[str | None, Option(metavar=models.METAVAR, help="Only this model's.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the files. A path is what UpdateFirmware takes as FirmwareIdentification."""
    with common.reading() as connection:
        if model:
            named = models.parse(model)
            listed = files.of_model(connection, named.manufacturer, named.code)
        else:
            listed = files.where(connection)
    rows: list[dict[str, Any]] = [
        printing.plain(firmware) | {"models": list(map(str, firmware.models)), "paths": firmware.paths}
        for firmware in listed
    ]
    if not as_json:
        for row in rows:
            row["paths"] = " ".join(row["paths"])
            row["modules"] = " ".join(f"{module}={version}" for module, version in row["modules"].items())
    columns = ("id", "paths", "modules", "size", "created_at", "description")
    printing.print_list(rows, columns, as_json, "No firmware: add a file with `osgp-ws firmware add`.")


@app.command()
def remove(
    file: Annotated[str, Argument(metavar="ID_OR_PATH", help="As `firmware list` shows them.")],
) -> None:
    """Remove a file, for all its models, unless it is in the history of a device."""
    with common.writing() as transaction:
        firmware = files.named(transaction.connection, file)
        files.remove(transaction, common.actor(), firmware.id)
    print(f"Removed {' and '.join(firmware.paths)}.")
