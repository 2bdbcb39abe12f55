"""Finds wsdl/, xsd/ and migrations/: inside the package when installed, else at the top of the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent.parent

WSDL = _ROOT / "wsdl"
XSD = _ROOT / "xsd"
MIGRATIONS = _ROOT / "migrations"
