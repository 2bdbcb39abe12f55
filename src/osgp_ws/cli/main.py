"""The command's entry point: its subcommands, and every error as one line."""

import gc
import io
import os
import sys
from typing import Annotated, ClassVar

import typer

from osgp_ws.cli.shared.help_texts import example
from osgp_ws.cli.shared.lazy import LazyGroup
from osgp_ws.cli.shared.terminal import escaped
from osgp_ws.model.errors import Problem


class _Main(LazyGroup):
    subcommands: ClassVar = {
        "demo": ("running.demo", "Try the service, with simulated devices and data of its own."),
        "serve": ("running.serve", "Run the service."),
        "simulate": ("running.simulate", "Run simulated devices against the running server."),
        "example": ("example", "Print an envelope for any operation."),
        "soapui": ("soapui", "Print a SoapUI project with every operation and a test suite."),
        "org": ("accounts.organisations", "Organisations: the parties that call the services."),
        "device": ("fleet.devices", "Devices, the rights on them, import and export."),
        "request": ("requests", "List, show, cancel and retry requests."),
        "lights": ("lights", "Switch the lights of one device or of many, now."),
        "alarm": ("alarms", "What needs an operator now, and who is told."),
        "group": ("calendar.groups", "Groups of devices: a fixed list, or a rule."),
        "schedule": ("calendar.schedules", "Named schedules, and which group has which on which nights."),
        "rollout": (
            "rollout.rollouts",
            "Give many devices one configuration, schedule or firmware, in waves.",
        ),
        "drift": ("drift", "Compare what devices hold with what they were asked to."),
        "model": ("catalogue.models", "Device models and their manufacturers."),
        "firmware": ("catalogue.firmware", "Firmware files, which devices fetch from the firmware port."),
        "operator": ("accounts.operators", "Accounts for the console."),
        "activity": ("accounts.activity", "The audit trail: who did what, for whom, and from where."),
        "key": ("fleet.keys", "The platform's signing keys."),
        "secrets": ("running.secrets", "Encrypt the platform keys and second factors in the database."),
        "cert": ("accounts.certificates", "A small CA for mutual TLS, and shutting out lost certificates."),
        "gxf": ("imports.gxf", "Move from GXF, check the fleet, and go back."),
        "db": ("running.database", "Upgrade, back up, restore and move the database."),
    }


app = typer.Typer(
    cls=_Main,
    help="A street-lighting platform with GXF's SOAP services.",
    epilog=example("demo", "org add MyCity", "serve --insecure", "request list --state failed"),
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"osgp-ws {version('osgp-ws')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # In an ASCII locale, a name with an accent must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    # Loading the libraries makes no garbage, nor does a batch, whose objects are all alive at once.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    # Or the interpreter would search them all for garbage as it ends.
    gc.freeze()
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Runs a command. Returns 0 for success, 1 for a problem, and 2 for a mistake in the command itself."""
    try:
        status = app(arguments, prog_name="osgp-ws", standalone_mode=False)
        sys.stdout.flush()
        return status if isinstance(status, int) else 0
    except typer.TyperException as error:
        message = error.format_message()
        if message.startswith("Usage:"):
            print(message, file=sys.stderr)
            return 2
        return _fail(f"{' '.join(message.split())} See --help.", 2)
    except typer.Abort:
        return 130
    except BrokenPipeError:
        # The reader has gone. Without this, Python's last flush would fail again, with a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Problem as problem:
        return _fail(str(problem), 1)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)


def _fail(message: str, status: int) -> int:
    print(f"osgp-ws: {escaped(message)}", file=sys.stderr)
    return status
