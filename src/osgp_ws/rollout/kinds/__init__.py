"""What can be rolled out: a module for each kind."""

from osgp_ws.drift.fleet_summary import Subject
from osgp_ws.model.queue.requests import Command
from osgp_ws.rollout.kinds.configuration import ConfigurationChange, ConfigurationSurvey
from osgp_ws.rollout.kinds.events import EventsChange
from osgp_ws.rollout.kinds.firmware import FirmwareChange, FirmwareSurvey
from osgp_ws.rollout.kinds.kind import Change, RolloutKind, Survey
from osgp_ws.rollout.kinds.restoration import Restoration
from osgp_ws.rollout.kinds.schedules import LightScheduleChange, ScheduleSurvey, TariffScheduleChange
from osgp_ws.rollout.model import Rollout

_CHANGES: tuple[type[Change], ...] = (
    ConfigurationChange,
    LightScheduleChange,
    TariffScheduleChange,
    FirmwareChange,
    EventsChange,
)
SURVEYS: dict[Subject, type[Survey]] = {
    Subject.CONFIGURATION: ConfigurationSurvey,
    Subject.SCHEDULES: ScheduleSurvey,
    Subject.FIRMWARE: FirmwareSurvey,
}
_ALL_KINDS: list[type[RolloutKind]] = [*_CHANGES, *SURVEYS.values(), Restoration]
_KINDS_BY_NAME = {kind.name: kind for kind in _ALL_KINDS}


def kind_of(rollout: Rollout) -> RolloutKind:
    """Returns a stored rollout's kind, with its content."""
    return _KINDS_BY_NAME[rollout.kind].load(rollout.content)


def change_for(request: Command) -> Change:
    """Returns the change that rolls out this request."""
    return next(kind for kind in _CHANGES if isinstance(request, kind.request_class)).from_request(request)
