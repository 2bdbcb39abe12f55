"""PostgreSQL databases that are not in UTF-8. A new one is refused, and one that is in use stays usable."""

from itertools import filterfalse

from sqlalchemy import Connection, exc, literal, select, text

from osgp_ws.model.errors import Problem
from osgp_ws.store.database.connections import Database, is_sqlite
from osgp_ws.store.database.failures import POSTGRES_UNTRANSLATABLE, sqlstate

_UTF_8 = "UTF8"


def _encoding(connection: Connection) -> str:
    return _UTF_8 if is_sqlite(connection) else str(connection.scalar(text("SHOW server_encoding")))


def require_utf_8(connection: Connection, database: Database) -> None:
    found = _encoding(connection)
    if found != _UTF_8:
        raise Problem(
            f"the database {database} has the encoding {found}, and osgp-ws needs UTF8:"
            " create it with `createdb --encoding UTF8 --template template0`"
        )


class CharacterSet:
    """The characters that a database can store, for work that must know before it begins."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._encoding = database.read(_encoding)
        self._is_storable: dict[str, bool] = {}

    def objection(self, value: str) -> str | None:
        """Says why the text cannot be stored, or returns None if it can."""
        if self._encoding == _UTF_8:
            return None
        for character in filterfalse(str.isascii, value):
            if character not in self._is_storable:
                self._is_storable[character] = self._database.read(_can_store, character)
            if not self._is_storable[character]:
                return f"the database's encoding, {self._encoding}, has no {character!r}"
        return None

    def storable(self, label: str) -> str:
        """Returns the label with a ? for each character that cannot be stored."""
        valid = label.encode(errors="replace").decode()
        return "".join("?" if self.objection(character) else character for character in valid)


def _can_store(connection: Connection, character: str) -> bool:
    try:
        connection.execute(select(literal(character)))
    except exc.DataError as error:
        if sqlstate(error) != POSTGRES_UNTRANSLATABLE:
            raise
        return False
    return True
