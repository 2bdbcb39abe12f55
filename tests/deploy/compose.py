"""Stands in for the few `docker` commands that the manual uses. The real Compose reads compose.yaml for it."""

import json
import os
import re
import shlex
import subprocess
from contextlib import ExitStack

from tests.deploy.containers import (
    CAPTURED,
    CONTAINER_ADDRESS,
    Container,
    NotUnderstood,
    private_network,
    run,
)
from tests.support.site import eventually

# What we carry out, as `docker compose config` writes it. A type takes any value, and `str` as a key any name.
UNDERSTOOD = {
    "name": str,
    "networks": {"default": {"name": str, "ipam": {}}},
    "volumes": {str: {"name": str}},
    "services": {
        str: {
            "build": {"context": str, "dockerfile": "Dockerfile"},
            "image": str,
            "command": list,
            "environment": dict,
            "depends_on": {str: {"condition": "service_healthy", "required": True}},
            "healthcheck": {"test": list, "interval": str, "timeout": str, "start_period": str},
            "networks": {"default": None},
            "ports": [
                {"mode": "ingress", "host_ip": str, "published": str, "target": int, "protocol": "tcp"}
            ],
            "volumes": [{"type": "volume", "source": str, "target": str, "volume": {}}],
            "stop_grace_period": str,
            # Every container here runs so.
            "cap_drop": ["ALL"],
            "security_opt": ["no-new-privileges:true"],
            # Here a container that ends by itself fails the test.
            "restart": "unless-stopped",
        }
    },
}


def _require_understood(value, form, place):
    if isinstance(form, dict) and isinstance(value, dict):
        for key, inner in value.items():
            if inner is not None:
                _require_understood(inner, form.get(key, form.get(str)), f"{place}.{key}")
    elif isinstance(form, list) and isinstance(value, list):
        for inner in value:
            _require_understood(inner, form[0], place)
    elif not (isinstance(value, form) if isinstance(form, type) else value == form):
        raise NotUnderstood(f"{place}: {value}")


def configuration(program, checkout):
    """Returns compose.yaml with .env filled in. The command needs no engine."""
    text = run(program, "config", "--format", "json", cwd=checkout, env={"HOME": str(checkout.parent)})
    # Compose doubles each $, so that its output can be read as a compose file again.
    found = json.loads(text.replace("$$", "$"))
    _require_understood(found, UNDERSTOOD, "compose.yaml")
    return found


def _health_check(service):
    """Returns the service's own check, or None if it leaves that to its image."""
    match service.get("healthcheck"):
        case None:
            return None
        case {"test": ["CMD", *command]}:
            return command
        case other:
            raise NotUnderstood(f"healthcheck: {other}")


class Machine(ExitStack):
    """A user's machine with a checkout. It has one private network, and its containers share another."""

    def __init__(self, checkout, compose_program, build, pull):
        """`build` returns the image of a folder, and `pull` that of a name."""
        super().__init__()
        self.checkout, self.home = checkout, checkout.parent
        self._program, self._build, self._pull = compose_program, build, pull
        self._own_network = self.enter_context(private_network())
        self._container_network = self.enter_context(private_network())
        self._published = self.enter_context(ExitStack())
        self._tagged = {}
        self._started = 0
        self.running = {}

    @property
    def services(self):
        return configuration(self._program, self.checkout)["services"]

    def follow(self, steps):
        """Runs shell commands as the manual has them, and returns what the last one printed."""
        for command in re.split(r"(?<![\\|])\n", steps.strip()):
            if not command.startswith("docker "):
                output = self._shell(command)
            elif re.fullmatch(r"[\w /:.~-]+", command):
                output = self._docker(command.replace(" ~/", f" {self.home}/").split()[1:])
            else:
                raise NotUnderstood(command)
        return output

    def _shell(self, command):
        environment = {"PATH": os.environ["PATH"], "HOME": str(self.home)}
        shell = ["bash", "-eu", "-o", "pipefail", "-c", command]
        return run(*self._own_network, *shell, cwd=self.checkout, env=environment)

    def _docker(self, words):
        match words:
            case ["build", "-t", name, "."]:
                self._tagged[name] = self._build(self.checkout)
            case ["run", "--rm", "-p", port, name, *arguments]:
                # It stays up, as in a terminal of its own.
                self.running[name] = self.start(self._tagged[name], arguments=arguments)
                self.running[name].wait_until_healthy()
                self._publish(*port.split(":"))
            case ["compose", "build"]:
                for service in self.services.values():
                    self._image(service)
            case ["compose", "run", "--rm", name, *arguments]:
                return self._start_service(name, arguments).wait()
            case ["compose", "up", "--wait"]:
                for name in self.services:
                    self._bring_up(name)
            case ["compose", "exec", name, *command]:
                return self.running[name].execute(*command)
            case ["compose", "cp", source, folder]:
                name, path = source.split(":")
                self.running[name].copy_out(path, folder)
            case ["compose", "down"]:
                self._published.close()
                return "".join(self.stop(name) for name in reversed(list(self.running)))
            case _:
                raise NotUnderstood(shlex.join(["docker", *words]))
        return ""

    def start(self, image, *, mounts=None, **options):
        """Starts a container. Each of the image's volumes that is not given is a new one."""
        self._started += 1
        name = f"container-{self._started}"
        anonymous = {path: self.home / f"{name}-volume-{number}" for number, path in enumerate(image.volumes)}
        log = self.home / f"{name}.log"
        container = Container(
            image, self._container_network, log, mounts=anonymous | (mounts or {}), **options
        )
        self.callback(container.remove)
        return container

    def stop(self, name):
        """Stops a service within its grace period, and returns its output. It must end with status 0."""
        period = self.services[name].get("stop_grace_period", "10s")
        if not re.fullmatch(r"\d+s", period):
            raise NotUnderstood(f"stop_grace_period: {period}")
        return self.running.pop(name).stop(int(period.removesuffix("s")))

    def _image(self, service):
        if "build" not in service:
            return self._pull(service["image"])
        return self._build(self.checkout / service["build"]["context"])

    def _start_service(self, name, arguments=()):
        services = self.services
        service = services[name]
        for other in service.get("depends_on", {}):
            self._bring_up(other)
        image = self._image(service)
        image.path("/etc/hosts").write_text(
            f"127.0.0.1 localhost\n{CONTAINER_ADDRESS} {' '.join(services)}\n"
        )
        return self.start(
            image,
            arguments=arguments or service.get("command"),
            environment=service.get("environment"),
            mounts={
                one["target"]: self.home / f"volume-{one['source']}" for one in service.get("volumes", [])
            },
        )

    def _bring_up(self, name):
        if name in self.running:
            return
        service = self.services[name]
        container = self._start_service(name)
        container.wait_until_healthy(_health_check(service))
        self.running[name] = container
        for port in service.get("ports", []):
            self._publish(port.get("host_ip", "0.0.0.0"), port["published"], port["target"])

    def _publish(self, address, published, target):
        connect = " ".join([*self._container_network, f"socat STDIO TCP\\:{CONTAINER_ADDRESS}\\:{target}"])
        listen = f"TCP-LISTEN:{published},bind={address},fork,reuseaddr"
        words = [*self._own_network, "socat", listen, f"EXEC:{connect}"]
        relay = self._published.enter_context(subprocess.Popen(words, **CAPTURED))
        self._published.callback(relay.terminate)
        eventually(lambda: f"{address}:{published}" in self.listening())

    def listening(self, *, in_containers=False):
        network = self._container_network if in_containers else self._own_network
        return {line.split()[3] for line in run(*network, "ss", "-Hltn").splitlines()}
