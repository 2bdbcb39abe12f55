"""Spyne 2.14 on today's Python. Everything else imports Spyne's names from here.

Its copy of `six` has an import hook of a kind that Python 3.12 stopped calling, and there has been no
release since. (It also imports `cgi`, which the package legacy-cgi supplies on 3.13.)
"""

import importlib.util
import logging
import sys
import warnings
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_SIX = "spyne.util.six"


class _SixMoves:
    """Presents six's old-style importer through the protocol that replaced it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(f"{_SIX}.") or name not in self._importer.known_modules:
            return None
        loader: Any = self
        return importlib.util.spec_from_loader(name, loader, is_package=self._importer.is_package(name))

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module: ModuleType = self._importer.load_module(spec.name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        pass

    @property
    def _importer(self) -> Any:
        return sys.modules[_SIX]._importer


sys.meta_path.insert(0, _SixMoves())

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    from spyne import AnyXml, Application, Fault, MethodContext, Service, rpc
    from spyne.protocol.soap import Soap11
    from spyne.server import ServerBase

# Spyne logs a traceback for every fault, though a fault is an ordinary answer.
logging.getLogger("spyne").setLevel(logging.CRITICAL)

__all__ = ["AnyXml", "Application", "Fault", "MethodContext", "ServerBase", "Service", "Soap11", "rpc"]
