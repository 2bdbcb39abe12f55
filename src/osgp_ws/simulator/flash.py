"""A simulated device's firmware. It is only ever fetched from the firmware port on loopback that it was given."""

import hashlib
from contextlib import closing
from dataclasses import dataclass, field
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from urllib.parse import parse_qsl, quote, urlsplit

from osgp_ws.logs import log
from osgp_ws.model import network
from osgp_ws.model.fleet.firmware import VERSIONS_HEADER, Modules
from osgp_ws.model.network import Endpoint
from osgp_ws.simulator.behaviour import Mishap

_TIMEOUT_SECONDS = 60


@dataclass(slots=True)
class Flash:
    versions: Modules = field(default_factory=lambda: {"FUNCTIONAL": "R01", "SECURITY": "S01"})
    # The functional version of its other image.
    other: str = "R00"
    source: Endpoint | None = None
    mishap: Mishap | None = None
    # The SHA-256 of each file that it has fetched.
    fetched: list[str] = field(default_factory=list)

    def update(self, url: str, module: str) -> Mishap | None:
        """Blocks. Returns what kept it from starting a new image."""
        if self.mishap in (Mishap.NOT_FOUND, Mishap.DOWNLOAD_FAILED, Mishap.UNTRUSTED):
            return self.mishap
        found = self._fetch(url)
        if isinstance(found, Mishap):
            return found
        if module in found and self.mishap is None:
            self.other = self.versions[module] if module == "FUNCTIONAL" else self.other
            self.versions[module] = found[module]
        return None

    def switch(self) -> None:
        self.versions["FUNCTIONAL"], self.other = self.other, self.versions["FUNCTIONAL"]

    def _fetch(self, url: str) -> Modules | Mishap:
        """Any bytes pass for an image, so its versions are those that the platform names."""
        try:
            parts = urlsplit(url)
            source = self.source
            hosts = (parts.hostname or "", source.host) if source else ("",)
            if (
                not source
                or not all(map(network.is_loopback, hosts))
                or parts.port not in (None, 80, source.port)
            ):
                return Mishap.NOT_FOUND
            with closing(HTTPConnection(*source, timeout=_TIMEOUT_SECONDS)) as connection:
                connection.request("GET", quote(parts.path, safe="/%"))
                response = connection.getresponse()
                if response.status == HTTPStatus.NOT_FOUND:
                    return Mishap.NOT_FOUND
                digest = hashlib.file_digest(response, "sha256").hexdigest()
        except (OSError, HTTPException, ValueError) as error:
            log.info("a simulated download failed", cause=str(error))
            return Mishap.DOWNLOAD_FAILED
        if response.getheader("ETag") != f'"{digest}"':
            return Mishap.DOWNLOAD_FAILED
        self.fetched.append(digest)
        return dict(parse_qsl(response.getheader(VERSIONS_HEADER, "")))
