"""Carries out a Dockerfile in a copy of a Debian root. What it does not know, it refuses."""

import json
import re
import shlex
import shutil

from tests.deploy.containers import NotUnderstood, run

# The image that Debian 12 with its own Python stands in for.
BASE = "python:3.11-slim-bookworm"
_NUMBERS = r"\d+( \d+)*"
_ABSOLUTE_PATH = r"/[\w/.-]+"
_WORD_LIST = r"\[.*\]"
_VARIABLE = r"\w+=[\w/.:$-]+"
# The one form of each instruction that we carry out as Docker does.
FORMS = {
    "FROM": re.escape(BASE),
    "RUN": r"[\w/].*",
    "COPY": rf"\. {_ABSOLUTE_PATH}",
    "WORKDIR": _ABSOLUTE_PATH,
    "ENV": rf"{_VARIABLE}( +{_VARIABLE})*",
    "EXPOSE": _NUMBERS,
    "USER": r"\d+:\d+",
    "VOLUME": _ABSOLUTE_PATH,
    "HEALTHCHECK": rf"(--(interval|timeout|start-period)=\d+s )*CMD {_WORD_LIST}",
    "ENTRYPOINT": _WORD_LIST,
    "CMD": _WORD_LIST,
}


def _lines(file):
    return [
        line for line in file.read_text().splitlines() if line.strip() and not line.lstrip().startswith("#")
    ]


def instructions(context):
    joined = "\n".join(_lines(context / "Dockerfile")).replace("\\\n", "")
    found = [line.partition(" ")[::2] for line in joined.splitlines()]
    for position, (name, rest) in enumerate(found):
        is_in_place = (name == "FROM") == (position == 0)
        if not (name in FORMS and re.fullmatch(FORMS[name], rest) and is_in_place):
            raise NotUnderstood(f"Dockerfile: {name} {rest}")
    return found


def _is_ignored(path, patterns):
    """The last pattern that matches the path, or a folder above it, decides."""
    is_ignored = False
    for pattern in patterns:
        wanted = pattern.removeprefix("!")
        if not re.fullmatch(r"\*|\*\*/[\w.-]+|[\w.-]+(/[\w.-]+)*", wanted):
            raise NotUnderstood(f".dockerignore: {pattern}")
        matches_anywhere = wanted.startswith("**/") and wanted.removeprefix("**/") in path.parts
        if wanted == "*" or matches_anywhere or path.is_relative_to(wanted):
            is_ignored = not pattern.startswith("!")
    return is_ignored


def _copy(context, target):
    patterns = _lines(context / ".dockerignore")
    for file in context.rglob("*"):
        path = file.relative_to(context)
        if file.is_file() and not _is_ignored(path, patterns):
            (target / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, target / path)


def _set_variables(image, text):
    earlier = dict(image.environment)
    for name, _, value in (word.partition("=") for word in shlex.split(text)):
        image.environment[name] = re.sub(r"\$(\w+)", lambda found: earlier.get(found[1], ""), value)


def build(context, base, root, packages):
    """Returns the image. Its steps have no network, so pip finds its packages in that folder."""
    steps = instructions(context)
    image = base.copy(root)
    offline = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": "/mnt"}
    for name, rest in steps:
        match name:
            case "RUN":
                words = image.isolated(["/bin/sh", "-c", rest], offline, {"/mnt": packages}, writable=True)
                run("unshare", "--net", *words)
            case "COPY":
                _copy(context, image.path(rest.split()[1]))
            case "WORKDIR":
                image.workdir = rest
                image.path(rest).mkdir(parents=True, exist_ok=True)
            case "ENV":
                _set_variables(image, rest)
            case "EXPOSE":
                image.ports += map(int, rest.split())
            case "USER":
                image.user = rest
            case "VOLUME":
                image.volumes.append(rest)
            case "HEALTHCHECK":
                image.health_check = json.loads(rest.partition("CMD ")[2])
            case "ENTRYPOINT":
                image.entrypoint = json.loads(rest)
            case "CMD":
                image.command = json.loads(rest)
    return image
