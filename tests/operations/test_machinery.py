"""The machinery only reads declarations."""

import ast
from pathlib import Path

import pytest

import osgp_ws
from osgp_ws import operations

SOURCE = Path(osgp_ws.__file__).parent
MACHINERY = (
    "accounts",
    "alarms",
    "bulk",
    "calendar",
    "devices",
    "dispatch",
    "drift",
    "events",
    "firmware",
    "housekeeping",
    "imports",
    "lighting",
    "model",
    "reports",
    "requests",
    "rollout",
    "schedules",
    "server",
    "soap",
    "store",
)
# Their job is one subject: a kind of rollout, its file, what a schedule means, or generated messages.
EXCEPTIONS = ("rollout/kinds", "soap/queue/request_files.py", "model/lighting/schedules.py", "model/messages")
# These turn a named schedule into its request, and back.
EXCEPTIONS += ("schedules/content.py", "schedules/confirmed.py")
# It declares an UpdateDevice of its own.
EXCEPTIONS += ("soap/fleet/installation.py",)
# Each makes one kind of request of our own.
EXCEPTIONS += ("firmware/checks.py", "imports/gxf/check.py", "lighting/questions.py")
# It lists the requests that an operator can send from a command or a page.
EXCEPTIONS += ("lighting/actions.py",)


def names_of_operations():
    found = set()
    for subject in operations._SUBJECTS:
        found |= {name for name, value in vars(subject).items() if isinstance(value, operations.Operation)}
    for one in operations.BY_NAME.values():
        found |= {one.name, one.request.__name__, *([one.poll.message_type] if one.poll else [])}
    return found


def named_in(source):
    nodes = list(ast.walk(ast.parse(source)))
    words = [getattr(node, field, None) for node in nodes for field in ("id", "attr", "name", "value")]
    return {word for word in words if isinstance(word, str)} & names_of_operations()


@pytest.mark.parametrize(
    "code", ["from x import SetConfigurationRequest", "x.SET_DEVICE_ALIAS", "name == 'GetConfiguration'"]
)
def test_the_search_finds_an_operation_however_it_is_named(code):
    assert named_in(code)


def test_the_machinery_names_no_operation():
    files = [str(file.relative_to(SOURCE)) for part in MACHINERY for file in (SOURCE / part).rglob("*.py")]
    named = {file: named_in((SOURCE / file).read_text()) for file in files if not file.startswith(EXCEPTIONS)}
    assert len(named) > 50
    assert {file: names for file, names in named.items() if names} == {}
