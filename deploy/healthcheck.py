#!/usr/bin/env python3
"""The container's health check: succeeds if the server in this container answers /readyz with 200."""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

# /readyz takes up to 3 s to find that the database is gone.
TIMEOUT_SECONDS = 4


def connections() -> list[HTTPConnection]:
    """Returns a connection with TLS and one without, the likelier first. A flag can turn TLS on unseen by us."""
    host, _, port = (os.environ.get("OSGP_WS_BIND") or "127.0.0.1:8080").rpartition(":")
    host = {"0.0.0.0": "127.0.0.1", "[::]": "127.0.0.1"}.get(host, host.strip("[]"))
    # The certificate has the server's public names, and nothing secret is sent.
    unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unverified.check_hostname = False
    unverified.verify_mode = ssl.CERT_NONE
    secure = HTTPSConnection(host, int(port), timeout=TIMEOUT_SECONDS, context=unverified)
    plain = HTTPConnection(host, int(port), timeout=TIMEOUT_SECONDS)
    return [secure, plain] if os.environ.get("OSGP_WS_TLS_CERTIFICATE") else [plain, secure]


def main() -> int:
    for connection in connections():
        try:
            connection.request("GET", "/readyz")
            answer = connection.getresponse()
            print(answer.read().decode(errors="replace").strip())
        except (OSError, HTTPException) as error:
            print(f"no answer on port {connection.port}: {error}")
        else:
            return 0 if answer.status == 200 else 1
    return 1


if __name__ == "__main__":
    sys.exit(main())
