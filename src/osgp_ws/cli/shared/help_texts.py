"""Help for people: whole summaries, and words in place of Python's types."""

import re
from typing import Any

_PLACEHOLDERS = {"str": "TEXT", "int": "NUMBER", "float": "NUMBER", "path": "FILE", "file": "FILE"}


def example(*commands: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  osgp-ws {command}" for command in commands)


def make_readable(command: Any) -> None:
    # Its first sentence, which is wrapped. Left to itself, Typer cuts it short.
    command.short_help = re.split(r"(?<=\.)\s", command.help or "")[0]
    for parameter in command.params:
        _reword(parameter)
    for inner in getattr(command, "commands", {}).values():
        make_readable(inner)


def _reword(parameter: Any) -> None:
    if parameter.param_type_name == "argument":
        parameter.metavar = parameter.metavar or parameter.name.upper()
    as_typer_has_it = parameter.get_help_record

    def help_record(ctx: Any) -> tuple[str, str] | None:
        record = as_typer_has_it(ctx)
        if record is None:
            return None
        is_option = parameter.param_type_name == "option"
        name = re.sub(r" <(?:list\[)?(.*?)(?: range)?\]?>", _placeholder if is_option else "", record[0])
        text = re.sub(r"(\d+)<=x<=", r"\1 to ", record[1])
        return name, text.replace("x>=", "at least ").replace("x>", "more than ")

    parameter.get_help_record = help_record


def _placeholder(kind: re.Match[str]) -> str:
    return f" {_PLACEHOLDERS.get(kind[1].lower(), kind[1])}"
