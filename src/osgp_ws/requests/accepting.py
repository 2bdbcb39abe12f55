"""Puts together what accepts requests: the queue's intake, the protocols and the firmware catalogue."""

from osgp_ws import protocols
from osgp_ws.firmware import updates
from osgp_ws.settings import Settings
from osgp_ws.store.queue.intake import Intake


def new_intake(settings: Settings) -> Intake:
    return Intake(settings, protocols.translations(settings), updates.is_for_other_model)
