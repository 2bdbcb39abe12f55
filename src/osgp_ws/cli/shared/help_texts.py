"""Help for people: whole summaries, and words in place of Python's types."""

import re
from typing import Any

_PLACEHOLDERS = {"str": "TEXT", "int": "NUMBER", "float": "NUMBER", "path": "FILE", "file": "FILE"}
# Such as " <str>", " <list[str]>" or " <int range>".
_TYPE_IN_USAGE = re.compile(r" <(?:list\[)?(?P<type>.*?)(?: range)?\]?>")


def example(*commands: str) -> str:
    """Returns the commands as the examples that end a help text. The \\b keeps Typer from wrapping them."""
    return "\b\nExamples:\n" + "\n".join(f"  osgp-ws {command}" for command in commands)


def make_readable(command: Any) -> None:
    """Rewords the help of a command, of its parameters, and of all its subcommands."""
    # Its first sentence, which is wrapped. Left to itself, Typer cuts it short.
    command.short_help = re.split(r"(?<=\.)\s", command.help or "")[0]
    for parameter in command.params:
        _reword(parameter)
    for inner in getattr(command, "commands", {}).values():
        make_readable(inner)


def _reword(parameter: Any) -> None:
    """Makes a parameter's help show TEXT, NUMBER or FILE for Python's types, and its range in words."""
    if parameter.param_type_name == "argument":
        parameter.metavar = parameter.metavar or parameter.name.upper()
    typer_help_record = parameter.get_help_record

    def help_record(ctx: Any) -> tuple[str, str] | None:
        record = typer_help_record(ctx)
        if record is None:
            return None
        usage, text = record
        is_option = parameter.param_type_name == "option"
        usage = _TYPE_IN_USAGE.sub(_placeholder if is_option else "", usage)
        text = re.sub(r"(\d+)<=x<=", r"\1 to ", text)
        return usage, text.replace("x>=", "at least ").replace("x>", "more than ")

    parameter.get_help_record = help_record


def _placeholder(match: re.Match[str]) -> str:
    type_name = match["type"]
    return f" {_PLACEHOLDERS.get(type_name.lower(), type_name)}"
