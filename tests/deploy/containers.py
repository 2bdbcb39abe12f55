"""Containers without an engine: a folder as the root, in Linux namespaces. All of it needs root."""

import os
import secrets
import shlex
import shutil
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from tests.support.site import eventually

PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
CAPTURED = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
# Loopback too, but a server that binds only 127.0.0.1 does not answer there, as on a container's own address.
CONTAINER_ADDRESS = "127.0.0.2"


class NotUnderstood(Exception):
    """The files or the manual ask for something that this stand-in for Docker does not do."""


class StepFailed(Exception):
    pass


def run(*command, **options):
    """Returns what the command printed, or raises StepFailed with it."""
    done = subprocess.run(list(map(str, command)), **CAPTURED, **options)
    if done.returncode:
        raise StepFailed(f"{shlex.join(done.args)[-300:]} gave {done.returncode}:\n{done.stdout[-5000:]}")
    return done.stdout


@contextmanager
def private_network():
    """A network with only a loopback. Gives the words that run a command in it."""
    run("ip", "netns", "add", name := f"osgp-ws-{secrets.token_hex(4)}")
    try:
        run("ip", "-netns", name, "link", "set", "lo", "up")
        yield ["nsenter", f"--net=/run/netns/{name}"]
    finally:
        run("ip", "netns", "delete", name)


@dataclass
class Image:
    root: Path
    environment: dict[str, str] = field(default_factory=lambda: {"PATH": PATH, "LANG": "C.UTF-8"})
    user: str = "0:0"
    workdir: str = "/"
    entrypoint: list[str] = field(default_factory=list)
    command: list[str] = field(default_factory=list)
    health_check: list[str] | None = None
    stop_signal: signal.Signals = signal.SIGTERM
    volumes: list[str] = field(default_factory=list)
    ports: list[int] = field(default_factory=list)

    def path(self, inside):
        return self.root / inside.lstrip("/")

    def copy(self, root):
        run("cp", "-a", self.root, root)
        return Image(root, dict(self.environment))

    def process(self, command, environment):
        """Returns the words that, inside the root, run a command as the image's user."""
        user, group = self.user.split(":")
        limits = [] if user == "0" else ["--no-new-privs", "--bounding-set=-all"]
        variables = [f"{name}={value}" for name, value in (self.environment | environment).items()]
        return [
            *("setpriv", f"--reuid={user}", f"--regid={group}", "--clear-groups", *limits),
            *("env", "--ignore-environment", f"--chdir={self.workdir}", *variables, *command),
        ]

    def isolated(self, command, environment, mounts, *, writable=False):
        """Returns the words that run a command as process 1 in this root.

        Unless it is writable, only the mounts and an empty /tmp take writes, so that nothing else is kept.
        """
        steps = [
            ["mount", "--bind", self.root, self.root],
            ["mount", "-t", "proc", "proc", self.path("/proc")],
        ]
        for temporary in ("/tmp", "/dev/shm"):
            steps.append(["mount", "-t", "tmpfs", "tmpfs", self.path(temporary)])
        steps.append(["mount", "--bind", "/dev/null", self.path("/dev/null")])
        steps.append(["mount", "--bind", "/dev/urandom", self.path("/dev/urandom")])
        for inside, folder in mounts.items():
            steps.append(["mount", "--bind", "-o", "X-mount.mkdir", folder, self.path(inside)])
        if not writable:
            steps.append(["mount", "-o", "remount,bind,ro", self.root])
        steps.append(["exec", "chroot", self.root, *self.process(command, environment)])
        script = "\n".join(shlex.join(map(str, step)) for step in steps)
        return ["unshare", "--mount", "--ipc", "--pid", "--kill-child", "sh", "-ec", script]


class Container:
    def __init__(self, image, network, log, *, arguments=(), environment=None, mounts=None):
        """Starts it. As with Docker, a volume that is still empty first gets what the image has in its place."""
        self.image, self._log = image, log
        self.environment, self.mounts = environment or {}, mounts or {}
        for inside, folder in self.mounts.items():
            if not folder.exists() and image.path(inside).exists():
                run("cp", "-a", image.path(inside), folder)
            folder.mkdir(exist_ok=True)
        command = [*image.entrypoint, *(arguments or image.command)]
        with log.open("w") as output:
            words = [*network, *image.isolated(command, self.environment, self.mounts)]
            self._parent = subprocess.Popen(words, **CAPTURED | {"stdout": output})

    @property
    def output(self):
        return self._log.read_text()

    @property
    def first_process(self):
        def children():
            if self._parent.poll() is not None:
                raise StepFailed(f"the container ended with {self._parent.returncode}:\n{self.output}")
            return psutil.Process(self._parent.pid).children()

        return eventually(children)[0]

    def words_to_execute(self, *command):
        entering = ["nsenter", f"--target={self.first_process.pid}", "--mount", "--net", "--ipc", "--pid"]
        return [*entering, "chroot", str(self.image.root), *self.image.process(command, self.environment)]

    def execute(self, *command):
        return run(*self.words_to_execute(*command))

    def check_health(self, command=None):
        return subprocess.run(self.words_to_execute(*command or self.image.health_check), **CAPTURED)

    def wait_until_healthy(self, command=None):
        eventually(lambda: self.check_health(command).returncode == 0, timeout=60)

    def copy_out(self, inside, folder):
        shutil.copy(f"/proc/{self.first_process.pid}/root{inside}", folder)

    def wait(self, seconds=120):
        """Returns its output once it has ended, or raises StepFailed if it failed."""
        if self._parent.wait(seconds):
            raise StepFailed(f"the container ended with {self._parent.returncode}:\n{self.output}")
        return self.output

    def stop(self, seconds):
        os.kill(self.first_process.pid, self.image.stop_signal)
        return self.wait(seconds)

    def remove(self):
        """Ends it at once. Changing its user has cleared the signal that it would get when its parent dies."""
        if self._parent.poll() is None:
            for child in psutil.Process(self._parent.pid).children():
                child.kill()
            self._parent.kill()
            self._parent.wait()
