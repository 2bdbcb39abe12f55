"""What a subject can say of a request. Most need only a `message`."""

from collections.abc import Iterable
from functools import singledispatch

from osgp_ws import operations
from osgp_ws.model.protocols.link import Outcome, Success
from osgp_ws.model.queue.requests import Command
from osgp_ws.oslp.conversation import COMPONENT
from osgp_ws.oslp.dialect import Dialect, Fields
from osgp_ws.oslp.session import Session


@singledispatch
def message(command: Command, dialect: Dialect) -> tuple[str, Fields]:
    """Returns the stem of the message's name, and its fields."""
    raise operations.of(command).unsupported(COMPONENT)


@singledispatch
def violations(command: Command, dialect: Dialect) -> Iterable[str]:
    """Says why the device cannot hold these values."""
    return ()


@singledispatch
async def carry_out(command: Command, session: Session) -> Outcome:
    await session.ask(*message(command, session.dialect))
    return Success()
