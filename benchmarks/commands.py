"""Commands on a whole fleet, from their start to their end."""

import base64
import statistics
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks import rigs
from osgp_ws.model.fleet import keys
from tests.support.manual import running
from tests.support.site import COMMAND, OWNER, clean_environment

LISTED, IMPORTED = 4000, 100_000


def import_devices(site, count):
    """Returns the seconds, and the peak memory in MB."""
    file, key = site.folder / "fleet.csv", keys.public_text(keys.generate().public_key())
    with file.open("w") as sheet:
        sheet.write("device_identification,alias,gps_latitude,device_uid,sequence_number,public_key\n")
        for n in range(count):
            sheet.write(
                f"lamp-{n:06},Street {n},52.1,{base64.b64encode(n.to_bytes(12)).decode()},{n % 65536},{key}\n"
            )
    seconds, peak, told = run_command(site, "device", "import", file, "--owner", OWNER, "--protocol", "oslp")
    assert told == f"Devices: {count} added.\n"
    return seconds, peak


def run_command(site, *arguments):
    """A command's seconds, peak memory in MB, and output."""
    began, environment = time.monotonic(), clean_environment(**site.variables)
    with (
        (output := site.folder / "output").open("w") as file,
        subprocess.Popen([*COMMAND, *arguments], env=environment, stdout=file) as command,
    ):
        peak = 0
        while command.poll() is None:
            # The kernel's figure for a finished child would include the memory of this process, its parent.
            lines = Path(f"/proc/{command.pid}/status").read_text().splitlines()
            peak = max([peak, *(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))])
            time.sleep(0.01)
    assert command.returncode == 0
    return time.monotonic() - began, peak / 1024, output.read_text()


def _cells(seconds, peak):
    return {"Takes": f"{seconds:.1f} s", "Peak memory": f"{peak:.0f} MB"}


async def measure(bench):
    with ExitStack() as stack:
        site, count = rigs.installation(stack), bench.size(LISTED)

        def median(*arguments):
            runs = [run_command(site, *arguments)[:2] for _ in range(bench.rounds(3))]
            return _cells(*map(statistics.median, zip(*runs, strict=True)))

        yield "`device list`, with no devices", median("device", "list")
        environment, began = clean_environment(**site.serve().settings), time.monotonic()
        with running(["simulate", "--devices", str(count)], environment, "Added"):
            yield f"`simulate` adds {count:,} devices", {"Takes": f"{time.monotonic() - began:.1f} s"}
        site.node.kill()
        yield "`device list` lists them", median("device", "list")
        yield "`device list --json`", median("device", "list", "--json")
        count = bench.size(IMPORTED)
        for name, postgres in (("SQLite", None), ("PostgreSQL", bench.postgres)):
            yield (
                f"`device import` of {count:,}, on {name}",
                _cells(*import_devices(rigs.installation(stack, postgres), count)),
            )
