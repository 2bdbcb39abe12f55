"""Forms that were sent after their login had ended. Nothing is done with them but to show them again."""

from dataclasses import dataclass

from pydantic import ConfigDict, with_config
from sqlalchemy import delete, insert, select

from osgp_ws.accounts.operators import Operator
from osgp_ws.accounts.tables import kept_form
from osgp_ws.model import clock, stored
from osgp_ws.store.database.connections import Transaction

LIFETIME = clock.DAY
_MOST_FOR_EACH_ACCOUNT = 10


@with_config(ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"))
@dataclass(frozen=True)
class KeptForm:
    fields: list[tuple[str, str]]
    # By field: the file's name and content.
    files: dict[str, tuple[str, bytes]]


def keep(transaction: Transaction, account: Operator, form: KeptForm) -> int:
    """Stores a form for the account, in place of its oldest if it has many. Returns the form's number."""
    values = {"operator_id": account.id, "at": transaction.now, "content": stored.dump(form)}
    number: int = transaction.execute(insert(kept_form).returning(kept_form.c.id), values).scalar_one()
    own = select(kept_form.c.id).filter_by(operator_id=account.id).order_by(kept_form.c.id.desc())
    oldest = transaction.connection.scalars(own.offset(_MOST_FOR_EACH_ACCOUNT)).all()
    transaction.execute(delete(kept_form).where(kept_form.c.id.in_(oldest)))
    return number


def take(transaction: Transaction, account: Operator, number: int) -> KeptForm | None:
    """Removes a form and returns it, if it is this account's."""
    taken = delete(kept_form).filter_by(id=number, operator_id=account.id).returning(kept_form.c.content)
    content = transaction.connection.scalar(taken)
    return stored.load(KeptForm, content) if content else None
