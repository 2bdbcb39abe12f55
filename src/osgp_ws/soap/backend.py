"""What the services work with."""

from dataclasses import dataclass

from osgp_ws.settings import Settings
from osgp_ws.soap.held_polls import HeldPolls
from osgp_ws.store.intake import Intake
from osgp_ws.store.store import Store


@dataclass(frozen=True)
class Backend:
    settings: Settings
    store: Store
    intake: Intake
    held_polls: HeldPolls
