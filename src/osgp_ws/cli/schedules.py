"""osgp-ws schedule"""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from osgp_ws.cli.shared import common, printing
from osgp_ws.model.errors import Problem
from osgp_ws.model.lighting.schedules import SetSchedule
from osgp_ws.schedules import chart, warnings
from osgp_ws.schedules.sun import Place
from osgp_ws.schedules.year import Year
from osgp_ws.setting_types import time_zone
from osgp_ws.settings import Settings

app = common.group(
    "See what a schedule will do before a device gets it.",
    "schedule preview schedule.xml --position 52.37,4.90",
    "schedule preview schedule.xml --position 69.65,18.96 --timezone Europe/Oslo --svg year.svg",
)


@app.callback()
def _group() -> None:
    """Keeps `preview` a subcommand while it is the only one."""


@app.command()
def preview(
    file: Annotated[
        Path, Argument(help="A SetSchedule envelope, light or tariff, or just its request element.")
    ],
    position: Annotated[str, Option(metavar="LAT,LON", help="In degrees, such as 52.37,4.90.")],
    year: Annotated[int | None, Option(help="[default: this year]")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="[default: OSGP_WS_DEVICE_TIME_ZONE]")
    ] = None,
    svg: Annotated[Path | None, Option(metavar="FILE", help="Draw the year in this file too.")] = None,
    as_json: common.AsJson = False,
) -> None:
    """Show when each relay is on over a year, its burning hours, and what looks wrong. Needs no server."""
    from osgp_ws.soap.queue import request_files

    request = request_files.read_file(file)
    if not isinstance(request, SetSchedule):
        raise Problem(f"{file}: expected a SetSchedule")
    try:
        zone = time_zone(timezone) if timezone else Settings.load().device_time_zone
    except ValueError as error:
        raise Problem(str(error)) from None
    if year is None:
        year = datetime.now(zone).year
    forecast = Year.of(request, Place.parse(position, zone), year)
    its_warnings = warnings.for_year(forecast)
    if svg:
        svg.write_text(chart.svg(forecast), encoding="utf-8")
    if as_json:
        printing.print_json(forecast.as_json(its_warnings))
        return
    for index in forecast.relays:
        print(*chart.sketch(forecast, index), "", sep="\n")
    print(f"{forecast.nights[0].date.year}, in {zone}. {chart.SKETCH_LEGEND}.")
    for warning in its_warnings:
        print(f"Warning: {warning}")
