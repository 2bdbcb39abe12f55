"""Addresses, and the rule for which of them a device may claim."""

import ipaddress
from collections.abc import Iterable
from typing import NamedTuple

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

LOOPBACK = (ipaddress.ip_network("127.0.0.0/8"), ipaddress.ip_network("::1"))


class Endpoint(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Endpoint":
        host, _, port = text.strip().rpartition(":")
        if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
            raise ValueError(f"{text!r} is not HOST:PORT")
        return cls(host.strip("[]"), int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def reachable(self) -> "Endpoint":
        """Where a client on this machine finds a server that is bound here."""
        return Endpoint({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host), self.port)


def within(host: str, networks: Iterable[Network]) -> bool:
    """False for anything but an IP literal."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    unmapped = getattr(address, "ipv4_mapped", None) or address
    return any(unmapped in network for network in networks)


def is_loopback(host: str) -> bool:
    return host == "localhost" or within(host, LOOPBACK)


def may_be_dialled(host: str, networks: Iterable[Network]) -> bool:
    """Whether an address that a device claims is one machine's, inside the networks."""
    if not within(host, networks):
        return False
    address = ipaddress.ip_address(host)
    is_special = address.is_unspecified or address.is_multicast or address.is_link_local
    return not is_special and host != "255.255.255.255"


def octets(dotted: str) -> bytes:
    """Unlike `ipaddress`, takes the leading zeros that the schema allows, as decimal."""
    return bytes(map(int, dotted.split(".")))
