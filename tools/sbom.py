"""Writes a CycloneDX bill of materials of what a server installs. Usage: sbom.py PYTHON FILE"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parent.parent
# For packages whose metadata names no licence, or only refers to that of what they wrap.
LICENCES = {"XStatic-Leaflet": "BSD-2-Clause"}


def run(*command: str | Path) -> None:
    subprocess.run(command, check=True, cwd=CHECKOUT)


def describe_installation(python: str) -> Any:
    """Installs the project afresh, without any tool beside it, and returns the bill of materials of that."""
    # From an installation and not from constraints.txt, since only installed packages tell their licences.
    with tempfile.TemporaryDirectory() as folder:
        run(python, "-m", "venv", "--without-pip", folder)
        pip = (sys.executable, "-m", "pip", "--python", folder)
        run(*pip, "install", "-qq", "--no-compile", "-c", "constraints.txt", ".")
        # The root is then described by pyproject.toml, and not by the folder that it was installed from.
        options = ("--pyproject", "pyproject.toml", "--spec-version", "1.6", "--output-reproducible")
        file = Path(folder) / "bom.json"
        run(sys.executable, "-m", "cyclonedx_py", "environment", *options, "--output-file", file, folder)
        return json.loads(file.read_bytes())


def main(python: str, file: Path) -> None:
    bom = describe_installation(python)
    for component in (*bom["components"], *bom["metadata"]["tools"]["components"]):
        # These can name a folder or a package registry. A component is identified by its purl.
        component.pop("externalReferences", None)
        if component["name"] in LICENCES:
            component.setdefault("licenses", [{"license": {"id": LICENCES[component["name"]]}}])
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(json.dumps(bom, indent=2) + "\n")
    print(f"Wrote {file}.")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
