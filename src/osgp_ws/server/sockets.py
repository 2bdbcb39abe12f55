"""Listening sockets. The master binds them all and keeps them, so a worker's restart refuses no connection."""

import resource
import socket
from dataclasses import dataclass

from osgp_ws import protocols
from osgp_ws.firmware.downloads import PIECE_BYTES
from osgp_ws.logs import log
from osgp_ws.model.errors import Problem
from osgp_ws.model.network import Endpoint
from osgp_ws.settings import Settings


@dataclass(frozen=True)
class Sockets:
    # One for each web worker, on one port. The kernel spreads connections over them, where with one
    # shared socket a single worker would take most of those that stay open.
    http: list[socket.socket]
    devices: dict[str, socket.socket]
    firmware: socket.socket | None

    @classmethod
    def bind(cls, settings: Settings) -> "Sockets":
        """Binds every port that this node's role needs, with an HTTP socket for each worker."""
        # Sharing a port would let a second server start unnoticed, so first see that we can have it alone.
        with _listen(settings.bind, "--bind") as probe:
            endpoint = Endpoint(settings.bind.host, probe.getsockname()[1])
        count = 1 if settings.role == "dispatcher" else settings.workers
        http = [_listen(endpoint, "--bind", shared=count > 1) for _ in range(count)]
        ports = {} if settings.role == "web" else protocols.ports(settings)
        devices = {flag: _listen(wanted, flag) for flag, wanted in ports.items()}
        return cls(
            http,
            devices,
            _for_downloads(settings.firmware_bind) if ports and settings.firmware_bind else None,
        )

    @property
    def every(self) -> list[socket.socket]:
        return [*self.http, *self.devices.values(), *filter(None, [self.firmware])]


def address(bound: socket.socket) -> Endpoint:
    return Endpoint(*bound.getsockname()[:2])


def _listen(endpoint: Endpoint, flag: str, *, shared: bool = False) -> socket.socket:
    """Opens a listening socket, or raises a Problem that names the flag and the cause."""
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    takes_both = family == socket.AF_INET6 and socket.has_dualstack_ipv6()
    try:
        return socket.create_server(
            endpoint, family=family, backlog=socket.SOMAXCONN, reuse_port=shared, dualstack_ipv6=takes_both
        )
    except (TypeError, UnicodeError):
        raise Problem(f"{flag}: {endpoint.host!r} is neither an IP address nor a host name") from None
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0].lower()
        raise Problem(f"cannot listen on {endpoint}: {cause} (choose another address with {flag})") from None


def _for_downloads(endpoint: Endpoint) -> socket.socket:
    listener = _listen(endpoint, "--firmware-bind")
    # Or the kernel takes megabytes for each device, and while a slow one reads those it looks stuck.
    try:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, PIECE_BYTES)
    except (AttributeError, OSError) as error:
        log.warning("slow downloads may be taken for stuck ones", cause=str(error))
    return listener


def raise_file_limit() -> int:
    """Raises the limit on open files as far as allowed, and returns it.

    Every device being called is an open file, and the usual soft limit is 1,024.
    """
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in (min(hard, 1 << 20) if hard > 0 else 1 << 20, 10240):
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            break
        except (ValueError, OSError) as error:
            log.info("the limit on open files cannot be raised", to=wanted, cause=str(error))
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0]
