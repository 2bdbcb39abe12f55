"""Addresses, and the rule for which of them a device may claim."""

import ipaddress
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple
from urllib.parse import SplitResult, urlsplit

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

ANY_IPV4 = (ipaddress.ip_network("0.0.0.0/0"),)
LOOPBACK = (ipaddress.ip_network("127.0.0.0/8"), ipaddress.ip_network("::1"))


class Endpoint(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Endpoint":
        host, _, port = text.strip().rpartition(":")
        if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
            raise ValueError(f"{text!r} is not HOST:PORT")
        return cls(unmapped(host.strip("[]")), int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def reachable(self) -> "Endpoint":
        """Where a client on this machine finds a server that is bound here."""
        return Endpoint({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host), self.port)


def unmapped(host: str) -> str:
    """Turns ::ffff:10.0.0.1, as a dual-stack socket or proxy reports an IPv4 peer, into 10.0.0.1."""
    if ":" in host:
        with suppress(ValueError):
            return str(ipaddress.IPv6Address(host).ipv4_mapped or host)
    return host


def without_port(address: str) -> str:
    """Takes the port off 10.0.0.1:4711 or [2001:db8::1]:4711, as some proxies write a client. Bare IPv6 has no port."""
    if address.startswith("["):
        return address[1:].partition("]")[0]
    # Nothing but a port can follow a dotted address, also in ::ffff:10.0.0.1:4711.
    host, _, _ = address.rpartition(":")
    return host if "." in host else address


def unmapped_network(network: Network) -> Network:
    """Turns an IPv4-mapped network such as ::ffff:10.0.0.0/104 into 10.0.0.0/8, and leaves others as they are."""
    first = network.network_address.ipv4_mapped if isinstance(network, ipaddress.IPv6Network) else None
    return ipaddress.IPv4Network((first, network.prefixlen - 96)) if first else network


@lru_cache(maxsize=1024)
def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    return ipaddress.ip_address(unmapped(host))


def within(host: str, networks: Iterable[Network]) -> bool:
    """Whether the host is an IP literal inside one of these networks."""
    try:
        address = _address(host)
    except ValueError:
        return False
    return any(address in network for network in networks)


def is_loopback(host: str) -> bool:
    # Parsing an address is slow, and this is asked for every exchange.
    return host == "localhost" or ((host.startswith("127.") or ":" in host) and within(host, LOOPBACK))


def may_be_dialled(host: str, networks: Iterable[Network]) -> bool:
    """Whether an address that a device claims is one machine's, inside the networks."""
    if not within(host, networks):
        return False
    address = _address(host)
    is_special = address.is_unspecified or address.is_multicast or address.is_link_local
    return not is_special and str(address) != "255.255.255.255"


def octets(dotted: str) -> bytes:
    """Returns the four bytes of a dotted address.

    Unlike `ipaddress`, it takes the leading zeros that the schema allows, as decimal.
    """
    return bytes(map(int, dotted.split(".")))


def split_url(url: str, schemes: tuple[str, ...], expected: str) -> SplitResult:
    """Splits a URL that has one of these schemes and a host, or raises ValueError.

    Its error says only what is `expected`. urllib's own would quote a password that it took for the port.
    """
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ValueError(expected) from None
    if parts.scheme not in schemes or not parts.hostname or port == 0:
        raise ValueError(expected)
    return parts
