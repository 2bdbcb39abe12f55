"""Who does something."""

from dataclasses import dataclass

from osgp_ws.model.accounts.scope import Scope


@dataclass(frozen=True, slots=True)
class Actor:
    """A person at the console or a terminal, or a SOAP client, as the audit trail records them."""

    name: str
    # From where: a client's address, or the host on which a command runs.
    origin: str
    scope: Scope
