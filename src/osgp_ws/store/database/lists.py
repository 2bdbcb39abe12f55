"""IN for lists of any length, as SQL that both databases take."""

import json
from collections.abc import Collection
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Dialect,
    TypeDecorator,
    bindparam,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import NullType


class _Array(TypeDecorator[Any]):
    impl = NullType
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> Any:
        return json.dumps(list(value)) if dialect.name == "sqlite" else list(value)


class _Among(FunctionElement[bool]):
    inherit_cache = True


@compiles(_Among)
def _compile_among(element: _Among, compiler: Any, **options: Any) -> str:
    left, values = (compiler.process(part, **options) for part in element.clauses)
    is_sqlite = compiler.dialect.name == "sqlite"
    return f"{left} IN (SELECT value FROM json_each({values}))" if is_sqlite else f"{left} = ANY({values})"


def among(left: Any, name: str) -> ColumnElement[bool]:
    """Builds an IN with the whole list as one parameter, so that the SQL is the same for any length."""
    return _Among(left, bindparam(name, type_=_Array()))


def is_among(left: Any, values: Collection[Any]) -> ColumnElement[bool]:
    """Builds the same IN as `among`, with the list given now and not when the statement is run."""
    return _Among(left, bindparam(None, list(values), type_=_Array()))
