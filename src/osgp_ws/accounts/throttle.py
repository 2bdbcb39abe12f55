"""The limit on guessing passwords."""

from sqlalchemy import delete, insert, select, text

from osgp_ws.accounts.tables import login_attempt
from osgp_ws.model import clock
from osgp_ws.model.errors import Problem
from osgp_ws.store.database.connections import Transaction, is_sqlite

WINDOW = 5 * clock.MINUTE
# Low for one name from one address; higher for either alone, so that a stranger cannot easily lock someone out.
FAILURES_PER_PAIR = 5
FAILURES_PER_NAME_OR_CLIENT = 30


class Throttled(Problem):
    """There have been too many wrong guesses, so this one was not looked at."""


def count_attempt(transaction: Transaction, name: str, client: str) -> None:
    """Counts an attempt as failed until `forget` clears it, so that guessing in parallel gains nothing.

    Raises Throttled if this name, this client or the two together have failed too often lately.
    """
    if not is_sqlite(transaction.connection):
        transaction.execute(text("LOCK TABLE login_attempt IN SHARE ROW EXCLUSIVE MODE"))
    related = (login_attempt.c.name == name) | (login_attempt.c.client == client)
    recent = transaction.execute(
        select(login_attempt).where(related, login_attempt.c.at > transaction.now - WINDOW)
    ).all()
    for_name = [attempt for attempt in recent if attempt.name == name]
    from_client = [attempt for attempt in recent if attempt.client == client]
    for_pair = [attempt for attempt in for_name if attempt.client == client]
    if (
        len(for_pair) >= FAILURES_PER_PAIR
        or len(for_name) >= FAILURES_PER_NAME_OR_CLIENT
        or len(from_client) >= FAILURES_PER_NAME_OR_CLIENT
    ):
        raise Throttled("Too many attempts. Try again in five minutes.")
    transaction.execute(insert(login_attempt).values(at=transaction.now, name=name, client=client))


def forget(transaction: Transaction, name: str, client: str) -> None:
    transaction.execute(delete(login_attempt).filter_by(name=name, client=client))
