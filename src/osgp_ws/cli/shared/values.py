"""Checks that hold for every argument and option, so that no command has to think of them."""

import re
import sys
from functools import partial
from typing import Any

import typer

# What both databases hold in an INTEGER, and more than any count or number of a record needs.
LARGEST_NUMBER = 2**31 - 1
# How Python hands over a byte that the locale's encoding lacks.
_UNDECODED_BYTE = re.compile("[\ud800-\udfff]")


def add_checks(command: Any) -> None:
    """Adds the checks to every parameter of the command and of its subcommands."""
    for parameter in command.params:
        parameter.callback = partial(_checked, parameter.callback)
    for inner in getattr(command, "commands", {}).values():
        add_checks(inner)


def _checked(own_callback: Any, context: Any, parameter: Any, value: Any) -> Any:
    """Runs the parameter's own callback, if it has one, and then checks each of its values."""
    if own_callback:
        value = own_callback(context, parameter, value)
    items = value if isinstance(value, list | tuple) else [value]
    for item in items:
        _check(item)
    return value


def _check(value: object) -> None:
    """Refuses text with an undecodable byte, and a huge number. A Path passes: a file's name may hold any bytes."""
    if isinstance(value, str) and _UNDECODED_BYTE.search(value):
        raise typer.BadParameter(f"it has a byte that is not {sys.getfilesystemencoding().upper()}.")
    if isinstance(value, int) and abs(value) > LARGEST_NUMBER:
        raise typer.BadParameter(f"it is out of range: no whole number may be beyond {LARGEST_NUMBER:,}.")
