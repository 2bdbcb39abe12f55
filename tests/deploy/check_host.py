"""docs/deploying.md and docs/secrets.md as written, under a real systemd. `make deployment` runs this, as root.

It needs debootstrap, systemd-nspawn and Python 3.11. The container has no network but its own loopback.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import manual
from tests.support.soap import REPOSITORY

PACKAGES = "systemd,dbus,python3-venv,nginx-light,curl"
UNIT = """
[Unit]
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff
[Service]
Type=oneshot
WorkingDirectory=/srv/checkout
Environment=PIP_NO_INDEX=1 PIP_FIND_LINKS=/srv/wheels
ExecStart=/bin/bash -eux -o pipefail /srv/steps.sh
StandardOutput=append:/srv/steps.log
[Install]
WantedBy=multi-user.target
"""
READY = (
    "curl -sSf --retry 30 --retry-delay 1 --retry-all-errors --cacert $tls/ca.pem https://localhost/readyz\n"
)


def steps():
    install, start, call, back_up, restore, upgrade = manual.blocks("docs/deploying.md")
    _, _, encrypt, rotate = manual.blocks("docs/secrets.md")
    return f"""
        {install}{start}{call}{READY}
        osgp-ws simulate --devices 3 --owner MyCity --protocol oslp --protocol oslp-2016 --protocol iec61850 >/srv/sim &
        timeout 60 sh -c 'until grep -q ready /srv/sim; do sleep 1; done'
        osgp-ws rollout start examples/rollout/change.xml --org MyCity --where 'identification=*' --wait
        kill $!
        systemctl reload osgp-ws
        {READY}
        kill -9 $(systemctl show -P MainPID osgp-ws)
        timeout 60 sh -c 'until [ $(systemctl show -P NRestarts osgp-ws) = 1 ]; do sleep 1; done'
        {READY}
        key=$(osgp-ws key show)
        {encrypt}{READY}{rotate}{READY}
        test "$(osgp-ws activity list | grep -c 'encrypted the secrets')" = 2
        test -z "$(find /run -maxdepth 1 -name 'tmp.*')"
        {back_up}
        osgp-ws org add Later
        {restore}{READY}{call}
        test -z "$(osgp-ws org list | grep Later)"
        {upgrade}{READY}{call}
        test "$(osgp-ws key show)" = "$key"
        osgp-ws rollout list | grep '3 verified'
        systemctl stop osgp-ws
        test $(systemctl show -P Result osgp-ws) = success
        test -z "$(journalctl -u osgp-ws | grep -e Traceback -e 'wake-ups are off')"
        echo Every step held.
    """


@pytest.mark.timeout(1800)
def test_install_back_up_restore_and_upgrade(tmp_path):
    def run(*command):
        subprocess.run(list(map(str, command)), check=True, cwd=REPOSITORY)

    root = tmp_path / "debian"
    if kept := os.environ.get("DEBIAN_ROOT"):
        run("cp", "-a", kept, root)
    else:
        run("debootstrap", "--variant=minbase", f"--include={PACKAGES}", "bookworm", root)
    run("git", "clone", "--quiet", ".", root / "srv/checkout")
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "-q",
        "-w",
        root / "srv/wheels",
        "-c",
        "constraints.txt",
        ".",
        "hatchling",
    )
    (root / "srv/steps.sh").write_text(steps())
    (root / "etc/hosts").write_text("127.0.0.1 localhost\n")
    (root / "etc/systemd/system/steps.service").write_text(UNIT)
    run("systemctl", "--root", root, "enable", "steps")
    run(
        "systemd-nspawn", "--quiet", "--boot", "--private-network", "--register=no", "--keep-unit", "-D", root
    )

    log = Path(root / "srv/steps.log").read_text()
    assert log.endswith("\nEvery step held.\n"), log[-5000:]
    assert log.count("</ns2:FindDevicesResponse>") == 3
