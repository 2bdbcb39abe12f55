import os
import re
import subprocess
import sys

import pytest
import typer

from osgp_ws.cli import main
from tests.support.site import COMMAND


def paths(command, path=()):
    yield path
    for name, inner in getattr(command, "commands", {}).items():
        yield from paths(inner, (*path, name))


def test_help_loads_none_of_the_heavy_libraries():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert "rollout" in done.stdout
    assert re.findall(r"\| +(sqlalchemy|pydantic|cryptography|rich|lxml)$", done.stderr, re.MULTILINE) == []


def test_no_help_is_cut_short_or_shows_a_python_type(capsys):
    for path in paths(typer.main.get_command(main.app)):
        assert main.run([*path, "--help"]) == 0
        assert re.findall(r"[a-z,]\.\.\.$|<[a-z].*>|x[<>]=", capsys.readouterr().out, re.MULTILINE) == [], (
            path
        )


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("d", "demo device drift db"),
        ("device re", "replace remove revoke"),
        ("device list --protocol i", "iec61850"),
    ],
)
def test_the_shell_is_offered_commands_and_values(typed, offered):
    asking = {"COMP_WORDS": f"osgp-ws {typed}", "COMP_CWORD": str(len(typed.split()))}
    environment = os.environ | asking | {"_OSGP_WS_COMPLETE": "complete_bash"}
    assert subprocess.check_output(COMMAND, env=environment, text=True).split() == offered.split()
