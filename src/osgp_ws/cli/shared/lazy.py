"""A command whose subcommands are imported only when one is run: importing them all takes a second."""

from collections import UserDict
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import typer
from typer.core import TyperGroup

from osgp_ws.cli.shared import help_texts, values


class _Commands(UserDict[str, Any]):
    """The commands by name. It holds each one's module and summary, and imports the module on lookup."""

    def __getitem__(self, name: str) -> Any:
        module_name, summary = self.data[name]
        return _load(name, module_name, summary)


@cache
def _load(name: str, module_name: str, summary: str) -> Any:
    """Imports a subcommand's module, and builds the command with our help texts and checks.

    The module has a Typer called `app`, or a function of the command's name and its `EXAMPLES`.
    """
    module = import_module(f"osgp_ws.cli.{module_name}")
    parent = typer.Typer(rich_markup_mode=None, add_completion=False)
    if hasattr(module, "app"):
        parent.add_typer(module.app, name=name)
        command = typer.main.get_group(parent).commands[name]
    else:
        parent.command(name, epilog=module.EXAMPLES)(getattr(module, name))
        command = typer.main.get_command(parent)
    help_texts.make_readable(command)
    values.add_checks(command)
    command.short_help = summary
    return command


class LazyGroup(TyperGroup):
    # By command: its module in this package, and its summary.
    subcommands: ClassVar[dict[str, tuple[str, str]]] = {}

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.commands = _Commands(self.subcommands)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in self.subcommands.items()])

    def shell_complete(self, ctx: Any, incomplete: str) -> list[Any]:
        """Completes a subcommand's name from stand-ins, so that none has to be imported."""
        stand_ins = [
            TyperGroup(name=name, short_help=summary) for name, (_, summary) in self.subcommands.items()
        ]
        outline = TyperGroup(commands=stand_ins, params=self.params)
        ctx.command = outline
        return outline.shell_complete(ctx, incomplete)
