"""What a subject can say of a request. Most need only `writes`."""

from collections.abc import Iterable, Iterator
from functools import singledispatch

from osgp_ws import operations
from osgp_ws.iec61850.configuration import Converter, Write
from osgp_ws.iec61850.session import COMPONENT, Session
from osgp_ws.model.errors import Refusal
from osgp_ws.model.protocols.link import Success
from osgp_ws.model.queue.requests import Command


@singledispatch
def writes(command: Command, converter: Converter) -> list[Write]:
    raise operations.of(command).unsupported(COMPONENT)


@singledispatch
def violations(command: Command, converter: Converter) -> Iterable[str]:
    """Says why the device cannot hold these values."""
    try:
        return list(misfits(writes(command, converter)))
    except Refusal:
        # As in GXF, it is the poll that says so.
        return ()


def misfits(wanted: Iterable[Write]) -> Iterator[str]:
    for write in wanted:
        objection = write.attribute.objection(write.value)
        if objection:
            yield f"{write.source} {objection}."


@singledispatch
def carry_out(command: Command, session: Session) -> Success:
    """Runs on a thread."""
    session.write_all(writes(command, session.converter))
    return Success()
