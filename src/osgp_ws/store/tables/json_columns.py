"""Columns that hold a value whole, as JSON."""

from typing import Any

from sqlalchemy import Dialect, Text, TypeDecorator

from osgp_ws.logs import log
from osgp_ws.model import stored


class Json(TypeDecorator[Any]):
    """A dataclass, or NULL for None."""

    impl = Text
    cache_ok = True

    def __init__(self, kind: Any) -> None:
        super().__init__()
        self.kind = kind

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return stored.dump(value, self.kind) if value else None

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return stored.load(self.kind, value) if value else None


class JsonList(Json):
    """A list of dataclasses, or NULL for an empty one."""

    cache_ok = True

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return super().process_result_value(value, dialect) or []


class Expendable(Json):
    """For a value that its row can do without: a damaged one reads as None."""

    cache_ok = True

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return self.read(value)

    def read(self, value: str | None) -> Any:
        try:
            return stored.load(self.kind, value) if value else None
        except stored.Damaged as error:
            log.error("a stored value is damaged", cause=str(error))
            return None
