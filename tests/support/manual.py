"""The manual's pages, and the code in them."""

import re
import subprocess
from contextlib import contextmanager

from tests.support.site import COMMAND
from tests.support.soap import REPOSITORY

PAGES = [
    "README.md",
    "SECURITY.md",
    *sorted(f"docs/{page.name}" for page in (REPOSITORY / "docs").glob("*.md")),
]


def page(name):
    return (REPOSITORY / name).read_text(encoding="utf-8")


def blocks(name, language="sh"):
    return re.findall(f"^```{language}\n(.*?)^```$", page(name), re.DOTALL | re.MULTILINE)


@contextmanager
def running(arguments, environment, until):
    """A command that stays up. Gives its output so far."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*COMMAND, *arguments], env=environment, **options) as process:
        try:
            output = ""
            while until not in output:
                output += (line := process.stdout.readline())
                assert line, output
            yield output
        finally:
            process.terminate()
            process.communicate()
