"""GXF's own examples and vectors, which are not ours to ship. They may lie beside the checkout."""

import json

import pytest

from tests.support.soap import REPOSITORY

FOLDER = REPOSITORY.parent / "shared"
_VECTORS = FOLDER / "spec" / "vectors.json"

needed = pytest.mark.skipif(
    not _VECTORS.exists(), reason="GXF's examples and vectors are not beside the checkout"
)
VECTORS = json.loads(_VECTORS.read_text()) if _VECTORS.exists() else {}


def needing(*names):
    """For files that come and go."""
    are_there = all((FOLDER / name).exists() for name in names)
    return pytest.mark.skipif(not are_there, reason="these reported inputs are not beside the checkout")


def each(group):
    vectors = VECTORS.get(group, [{}])
    return pytest.mark.parametrize(
        "vector", vectors, ids=[str(one.get("name", one.get("stored"))) for one in vectors]
    )


def payload(name):
    return next(bytes.fromhex(vector["hex"]) for vector in VECTORS["payloads"] if vector["name"] == name)
