"""Whether a device can take a schedule, and whether two schedules are the same to it."""

from collections.abc import Hashable
from datetime import date
from functools import lru_cache

from osgp_ws.calendar.periods import Period
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.schedules import ScheduleKind, SetSchedule
from osgp_ws.protocols import assumed_relays, definition_of
from osgp_ws.rollout.kinds.schedules import refusal_of
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.forecast import place_of
from osgp_ws.schedules.guard import Guard, describe_dark_nights
from osgp_ws.settings import Settings
from osgp_ws.store.queue.intake import Intake


@lru_cache(maxsize=1024)
def request_for(content: ScheduleContent, protocol: str) -> SetSchedule:
    """Returns the request that gives a schedule to this protocol's devices. It is shared, and must not be changed."""
    return content.request(definition_of(protocol))


@lru_cache(maxsize=4096)
def _essence_on(content: ScheduleContent, protocol: str) -> Hashable:
    return ScheduleContent.of(request_for(content, protocol), definition_of(protocol)).essence


def are_alike(one: ScheduleContent | None, other: ScheduleContent | None, protocol: str) -> bool:
    """Returns whether this protocol's devices switch the same under both. None is a schedule that is not known."""
    if one is None or other is None:
        return one is other
    return _essence_on(one, protocol) == _essence_on(other, protocol)


def likeness(device: Device, settings: Settings) -> Hashable:
    """Returns what is equal for devices that do the same with any schedule which settles its sun offsets."""
    relays = tuple((relay.index, relay.address, relay.relay_type) for relay in assumed_relays(device))
    return device.protocol, device.device_type, place_of(device, settings), relays


def guarded_nights(period: Period | None, night: date) -> tuple[date, date | None]:
    """Returns the first and the last night on which a schedule must give light. A usual one has no last."""
    run = period.next_from(night) if period else None
    return (max(run.first, night), run.last) if run else (night, None)


class Fitter:
    """Finds why devices cannot be given a schedule for some nights. It looks once at those that are alike."""

    def __init__(self, intake: Intake, content: ScheduleContent, first: date, last: date | None) -> None:
        self._intake = intake
        self._content = content
        self._guard = Guard(intake.settings, first, last)
        self._fit: set[Hashable] = set()

    def why_unfit(self, device: Device, allows_dark: bool) -> str:
        """Returns a cause that names the device, or "" if it can be given the schedule."""
        key = (likeness(device, self._intake.settings), allows_dark)
        if key in self._fit:
            return ""
        cause = self.misfit(device) or ("" if allows_dark else self.darkness(device))
        if not cause:
            self._fit.add(key)
        return cause

    def misfit(self, device: Device) -> str:
        """Returns why the device's protocol or relays cannot hold the schedule, or "" if they can."""
        translation = self._intake.translations.get(device.protocol)
        if translation is None:
            return f"this release does not know the protocol of {device.identification}"
        request = request_for(self._content, device.protocol)
        causes = "; ".join(definition_of(device.protocol).schedule_misfits(request, assumed_relays(device)))
        cause = causes or refusal_of(request, device, self._intake.settings, translation).rstrip(".")
        return f"{device.identification} cannot hold it: {cause}" if cause else ""

    def darkness(self, device: Device) -> str:
        """Returns how the schedule leaves the device dark, or "" if it does not."""
        if self._content.kind is not ScheduleKind.LIGHT:
            return ""
        dark = self._guard.dark_nights(request_for(self._content, device.protocol), device)
        return describe_dark_nights(dark, device) if dark else ""


@lru_cache(maxsize=256)
def fitter_for(intake: Intake, content: ScheduleContent, period: Period | None, night: date) -> Fitter:
    """Returns the fitter for an assignment's nights from this one on. It is kept, so that it remembers who is fit."""
    return Fitter(intake, content, *guarded_nights(period, night))
