"""A command whose subcommands are imported only when one is run: importing them all takes a second."""

from collections import UserDict
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import typer
from typer.core import TyperGroup

from osgp_ws.cli.shared import help_texts, values


class _Commands(UserDict[str, Any]):
    """Holds each command's place, and gives the command."""

    def __getitem__(self, name: str) -> Any:
        return _load(name, *self.data[name])


@cache
def _load(name: str, module_name: str, summary: str) -> Any:
    """The module has a Typer called `app`, or a function of the command's name and its `EXAMPLES`."""
    module = import_module(f"osgp_ws.cli.{module_name}")
    holder = typer.Typer(rich_markup_mode=None, add_completion=False)
    if hasattr(module, "app"):
        holder.add_typer(module.app, name=name)
        command = typer.main.get_group(holder).commands[name]
    else:
        holder.command(name, epilog=module.EXAMPLES)(getattr(module, name))
        command = typer.main.get_command(holder)
    help_texts.make_readable(command)
    values.add_checks(command)
    command.short_help = summary
    return command


class LazyGroup(TyperGroup):
    # By command: its module in this package, and its summary.
    places: ClassVar[dict[str, tuple[str, str]]] = {}

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.commands = _Commands(self.places)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in self.places.items()])

    def shell_complete(self, ctx: Any, incomplete: str) -> list[Any]:
        stand_ins = [TyperGroup(name=name, short_help=summary) for name, (_, summary) in self.places.items()]
        ctx.command = outline = TyperGroup(commands=stand_ins, params=self.params)
        return outline.shell_complete(ctx, incomplete)
