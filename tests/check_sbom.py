"""What `make sbom` has written, against the schema and the installed packages. `make packaging` runs this."""

import json
import re
import tomllib
from importlib import metadata

import pytest
from cyclonedx.schema import SchemaVersion
from cyclonedx.validation.json import JsonStrictValidator
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.soap import REPOSITORY

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]


@pytest.fixture
def text():
    return (REPOSITORY / "build/osgp-ws.cdx.json").read_text()


@pytest.fixture
def bom(text):
    return json.loads(text)


def needed(lines, extras=()):
    """The names of these requirements, and of all that they need in turn."""
    for one in map(Requirement, lines):
        if not one.marker or any(one.marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            yield canonicalize_name(one.name)
            yield from needed(metadata.requires(one.name) or (), one.extras)


def versions(bom):
    return {canonicalize_name(one["name"]): one["version"] for one in bom["components"]}


def test_it_is_valid_cyclonedx(text):
    assert JsonStrictValidator(SchemaVersion.V1_6).validate_str(text) is None


def test_its_root_is_the_project(bom):
    root = bom["metadata"]["component"]
    assert (root["name"], root["version"]) == (PROJECT["name"], PROJECT["version"])
    assert [one["license"]["id"] for one in root["licenses"]] == [PROJECT["license"]]


def test_it_has_every_runtime_dependency_and_no_other(bom):
    assert versions(bom).keys() == set(needed(PROJECT["dependencies"]))


def test_it_has_no_tool_for_tests_or_development(bom):
    tools = {Requirement(line).name for lines in PROJECT["optional-dependencies"].values() for line in lines}
    assert versions(bom).keys() & {"pip", "setuptools", *map(canonicalize_name, tools)} == set()


def test_its_versions_are_the_pinned_ones(bom):
    pins = re.findall(r"(?m)^(\S+)==(\S+)", (REPOSITORY / "constraints.txt").read_text())
    assert set(versions(bom).items()) - set(pins) == set()


def test_every_component_has_a_licence_and_a_purl(bom):
    assert [one["name"] for one in bom["components"] if not (one.get("licenses") and one.get("purl"))] == []


def test_it_names_no_folder_and_no_host_but_its_schemas(text, bom):
    assert re.findall(r'\w+(?:://|%3A//)[^"]*', text) == [bom["$schema"]]
    assert re.findall(r'"/[^"]*', text) == []
    assert str(REPOSITORY) not in text
