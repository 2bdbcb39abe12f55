"""Generates the message classes from xsd/, the protobuf modules, the WSDLs and the reference."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MESSAGES = Path("osgp_ws/model/messages")
PROTO = Path("osgp_ws/oslp/proto")
MODULES = {
    "common_ws_core": "common",
    "configurationmanagement_ws_core": "configuration",
    "devicemanagement_ws_core": "devices",
    "notification_ws_core": "notification",
    "adhocmanagement_ws_core": "ad_hoc",
    "deviceinstallation_ws_core": "installation",
    "firmwaremanagement_ws_core": "firmware",
    "devicemanagement_ws_admin": "admin",
    "adhocmanagement_ws_publiclighting": "lighting",
    "schedulemanagement_ws_publiclighting": "light_schedules",
    "notification_ws_publiclighting": "lighting_notification",
    "adhocmanagement_ws_tariffswitching": "tariffs",
    "schedulemanagement_ws_tariffswitching": "tariff_schedules",
    "notification_ws_tariffswitching": "tariff_notification",
    "requestmanagement": "request_management",
}
BANNER = "# Generated from xsd/ by `make generate`. Do not edit.\n"


def run(*command: str | Path, cwd: Path) -> None:
    # xsdata formats its output with the ruff that it finds on the path.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [sys.executable, "-m", *command],
        cwd=cwd,
        env=os.environ | {"PATH": path, "PYTHONPATH": str(ROOT / "src")},
        capture_output=True,
    )
    if done.returncode:
        sys.exit(done.stdout.decode() + done.stderr.decode())


def generate_messages(target: Path) -> None:
    options = ["--slots", "--ignore-patterns", "--relative-imports", "--docstring-style", "Blank"]
    run("xsdata", "generate", ROOT / "xsd", "--package", "raw", *options, cwd=target)
    (target / MESSAGES).mkdir(parents=True)
    for raw_name, name in MODULES.items():
        source = (target / "raw" / f"{raw_name}.py").read_text()
        # Our codec reads dates itself, so nothing needs xsdata at run time.
        source = source.replace("xsdata.models.datatype", "datetime").replace("XmlDateTime", "datetime")
        # Under another name, since the field is called `time` too.
        source = (
            source.replace("XmlDate", "date").replace("XmlTime", "time as Time", 1).replace("XmlTime", "Time")
        )
        (target / MESSAGES / f"{name}.py").write_text(BANNER + source.replace("common_ws_core", "common"))
    shutil.rmtree(target / "raw")
    config = ["--config", str(ROOT / "pyproject.toml"), "--no-cache"]
    run("ruff", "check", *config, "--select", "I,RUF036", "--fix", MESSAGES, cwd=target)
    run("ruff", "format", *config, MESSAGES, cwd=target)


def generate_protobuf(target: Path) -> None:
    files = sorted(PROTO / file.name for file in (ROOT / "src" / PROTO).glob("*.proto"))
    run("grpc_tools.protoc", "-I.", f"--python_out={target}", f"--pyi_out={target}", *files, cwd=ROOT / "src")


def generate_wsdls(target: Path) -> None:
    run("tools.wsdls", target, cwd=ROOT)


def generate_reference(target: Path) -> None:
    run("tools.reference", target, cwd=ROOT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if a file is stale")
    check = parser.parse_args().check
    for generate, home in (
        (generate_messages, "src"),
        (generate_protobuf, "src"),
        (generate_wsdls, "wsdl"),
        (generate_reference, "docs"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            generate(target := Path(folder))
            for fresh in (*target.rglob("*.py*"), *target.glob("*.wsdl"), *target.glob("*.md")):
                kept = ROOT / home / fresh.relative_to(target)
                if not check:
                    shutil.copyfile(fresh, kept)
                elif not kept.exists() or kept.read_bytes() != fresh.read_bytes():
                    sys.exit(f"{kept.relative_to(ROOT)} is stale: run `make generate`")


if __name__ == "__main__":
    main()
