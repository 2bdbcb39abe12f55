"""Certificates as proxies and load balancers write them in a header. docs/running.md lists the forms."""

import base64
import re
from collections.abc import Iterator
from urllib.parse import unquote

from cryptography import x509

from osgp_ws.model.errors import Problem

MAX_CERTIFICATES = 10

_IS_ENVOYS = re.compile("(?i)(?:by|hash|cert|chain|subject|uri|dns)=")
_ENVOY_PAIR = re.compile(r'\s*(\w+)=("(?:[^"\\]|\\.)*+"|[^",;]*+)\s*([,;]|$)')
# Form encoding makes a + of the space in PEM's first and last line.
_BETWEEN_CERTIFICATES = re.compile("-----(?:BEGIN|END)[ +]CERTIFICATE-----|[,:]")
_FILLING = re.compile(r'\\[rn]|[\s"]|\(null\)')


def read(header: str) -> list[x509.Certificate]:
    """Reads the certificates in a header, in the order given, which is the caller's own first."""
    text = unquote(_envoys_chain(header) if _IS_ENVOYS.match(header) else header)
    found = []
    try:
        for piece in _BETWEEN_CERTIFICATES.split(text):
            for der in _each_der(base64.b64decode(_FILLING.sub("", piece), validate=True)):
                found.append(x509.load_der_x509_certificate(der))
                if len(found) > MAX_CERTIFICATES:
                    raise Problem(f"the proxy's header holds more than {MAX_CERTIFICATES} certificates")
    except (ValueError, x509.InvalidVersion) as error:
        raise Problem(
            f"the proxy's header is not certificates in PEM, base64 or Envoy's form ({error})"
        ) from None
    return found


def _envoys_chain(header: str) -> str:
    """Returns the certificates of the last element, which our proxy added.

    The caller may have written those before it.
    """
    values: dict[str, str] = {}
    position = 0
    while position < len(header):
        pair = _ENVOY_PAIR.match(header, position)
        if pair is None:
            raise Problem("the proxy's header starts as Envoy's does, but is malformed")
        values = {} if pair[3] == "," else values | {pair[1].lower(): pair[2]}
        position = pair.end()
    if not values.keys() & {"cert", "chain"}:
        raise Problem("Envoy's header has no Cert or Chain: turn them on in set_current_client_cert_details")
    return f"{values.get('cert', '')},{values.get('chain', '')}"


def _each_der(data: bytes) -> Iterator[bytes]:
    """Splits joined DER certificates.

    HAProxy joins a chain before it encodes it. Each certificate starts with its length (X.690, 8.1.3).
    """
    while data:
        start = 2 + (int.from_bytes(data[1:2]) & 0x7F)
        end = start + int.from_bytes(data[2:start])
        yield data[:end]
        data = data[end:]
