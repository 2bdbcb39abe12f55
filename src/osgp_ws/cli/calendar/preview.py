"""osgp-ws schedule preview"""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from osgp_ws.cli.shared import common, printing
from osgp_ws.model.errors import Problem
from osgp_ws.schedules import chart, warnings
from osgp_ws.schedules.sun import Place
from osgp_ws.setting_types import time_zone
from osgp_ws.settings import Settings

ScheduleFile = Annotated[
    Path,
    Argument(
        help="A schedule in words, as `schedule show` prints it; or a SetSchedule envelope, light or tariff."
    ),
]


def preview(
    file: ScheduleFile,
    position: Annotated[str, Option(metavar="LAT,LON", help="In degrees, such as 52.37,4.90.")],
    year: Annotated[int | None, Option(help="[default: this year]")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="[default: OSGP_WS_DEVICE_TIME_ZONE]")
    ] = None,
    svg: Annotated[Path | None, Option(metavar="FILE", help="Draw the year in this file too.")] = None,
    as_json: common.AsJson = False,
) -> None:
    """Show when each relay is on over a year, its burning hours, and what looks wrong. Needs no server."""
    from osgp_ws.soap.queue import schedule_files

    written = schedule_files.read_file(file)
    try:
        zone = time_zone(timezone) if timezone else Settings.load().device_time_zone
    except ValueError as error:
        raise Problem(str(error)) from None
    if year is None:
        year = datetime.now(zone).year
    forecast = schedule_files.year_of(written, Place.parse(position, zone), year)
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
