"""Decides what the calendar wants of one device, and what must happen for it to get that. It does no I/O."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from osgp_ws.calendar import daylight, fitting
from osgp_ws.calendar.assignments import Assignment, Covering, has_way_back, why_not_covered, winner
from osgp_ws.calendar.periods import nights_from
from osgp_ws.calendar.standings import Standing, Status, own_schedule
from osgp_ws.model import clock
from osgp_ws.model.accounts.organisations import Organisation
from osgp_ws.model.clock import Millis
from osgp_ws.model.fleet.devices import Device
from osgp_ws.model.lighting.schedules import ScheduleKind
from osgp_ws.model.queue import intents
from osgp_ws.model.queue.intents import Purpose
from osgp_ws.operations.schedules import SETTING
from osgp_ws.rollout import calls
from osgp_ws.rollout.choosing import as_member
from osgp_ws.rollout.model import RolloutState
from osgp_ws.schedules.content import ScheduleContent
from osgp_ws.schedules.sun import DAY, Place
from osgp_ws.store.fleet.devices import DeviceWithRights
from osgp_ws.store.queue.intake import Intake

# How often a device that comes and goes is put in a rollout for one night.
MOST_TRIES = 5
# How long a change that does not wait for daylight may take in the dark, before it is overdue.
_HURRIED_WITHIN = 10 * clock.MINUTE
# After a longer stop than this, the nights before are not searched for changes.
_MOST_NIGHTS_MISSED = 400


@dataclass(frozen=True, slots=True, kw_only=True)
class DeviceFacts:
    """What is known of a device when it is reviewed, for one kind of schedule."""

    entry: DeviceWithRights
    kind: ScheduleKind
    place: Place
    covering: Covering
    earlier: Standing | None
    # Its coming night, and the last night that the earlier standing was right for.
    night: date
    earlier_night: date | None
    # Whether its last review was for the same coming night.
    is_same_night: bool
    # When a person last changed something that concerns it, if that was since its last review.
    edited_at: Millis | None
    is_hurried: bool
    # What it last confirmed, and whether it is sure to have that.
    confirmed: ScheduleContent | None
    is_in_doubt: bool
    # What requests have set on it, but for rollouts that were undone.
    purposes: list[Purpose]
    # The present state of the earlier standing's rollout, and whether the device has failed in it.
    rollout_state: RolloutState | None
    has_failed: bool
    is_silent: bool
    silent_at: Millis | None
    is_being_replaced: bool

    @property
    def device(self) -> Device:
        return self.entry.device


@dataclass(frozen=True)
class Judge:
    facts: DeviceFacts
    intake: Intake
    organisations: Mapping[str, Organisation]
    now: Millis
    # The intent time of what is only found out now, such as that a device has come to meet a group's rule.
    noticed_at: Millis

    def standing(self) -> Standing | None:
        """Returns how the device stands now, or None if the calendar has nothing more to do with it."""
        facts = self.facts
        holding = winner(facts.covering, facts.night)
        standing = self._under(holding) if holding else self._going_back()
        if standing is None:
            return None
        wanted = holding.schedule.version.content if holding else standing.own
        assert wanted
        standing = self._with_status(standing, wanted)
        return standing if holding or standing.status.is_lacking else None

    # What the calendar wants.

    def _under(self, holding: Assignment) -> Standing:
        earlier = self.facts.earlier
        is_exception = holding.period is not None
        own = own_schedule(earlier, self.facts.confirmed)
        standing = self._new_or_continued(holding.organisation, holding.schedule.version.id)
        return replace(
            standing, assignment_id=holding.id, is_exception=is_exception, own=own if is_exception else None
        )

    def _going_back(self) -> Standing | None:
        """Returns the standing of a device that has no assignment tonight, if it comes out of an exception."""
        earlier = self.facts.earlier
        if (
            earlier is None
            or earlier.own is None
            or why_not_covered(self.facts.entry, earlier.organisation, earlier.kind)
        ):
            return None
        standing = self._new_or_continued(earlier.organisation, version_id=None)
        return replace(standing, assignment_id=None, is_exception=True, own=earlier.own)

    def _new_or_continued(self, organisation: str, version_id: int | None) -> Standing:
        """Returns the earlier standing, or one with a new intent if the calendar has changed for the device."""
        facts = self.facts
        earlier = facts.earlier
        changed_at = self._changed_at()
        if earlier and earlier.version_id == version_id and changed_at is None:
            return replace(
                earlier,
                organisation=organisation,
                is_hurried=earlier.is_hurried or facts.is_hurried,
                tries=earlier.tries if facts.is_same_night and not facts.is_hurried else 0,
            )
        return Standing(
            device_id=facts.device.id,
            kind=facts.kind,
            organisation=organisation,
            assignment_id=None,
            version_id=version_id,
            is_exception=False,
            own=None,
            intent_at=changed_at or self.noticed_at,
            is_hurried=facts.is_hurried,
            # One that lacked its last schedule and lacks this one too has been overdue all along.
            overdue_at=earlier.overdue_at if earlier and (earlier.overdue_at or 0) <= self.now else None,
            has_failed=earlier is not None and earlier.has_failed,
        )

    def _changed_at(self) -> Millis | None:
        """Returns when the calendar last changed for the device since its last review: by an edit, or by the date.

        So a change keeps its own time however late the server learns of it, and overwrites nothing newer.
        """
        facts = self.facts
        earlier_night = facts.earlier_night or facts.night
        times = []
        earlier_version = facts.earlier.version_id if facts.earlier else None
        if _version_on(facts.covering, earlier_night) != earlier_version:
            times.append(facts.edited_at or self.noticed_at)
        turn = _last_turn(facts.covering, earlier_night, facts.night)
        if turn:
            opened_at = daylight.day_before(facts.place, turn).opens
            # An exception may have been made after its first night.
            holding = winner(facts.covering, turn)
            times += [holding.created_at] if holding else []
            # A person who would not wait for daylight may have turned it before the day opens.
            times.append(opened_at if opened_at <= self.now else facts.edited_at or self.noticed_at)
        return max(times, default=None)

    # How that stands.

    def _with_status(self, standing: Standing, wanted: ScheduleContent) -> Standing:
        facts = self.facts
        if standing.rollout_id:
            standing = replace(standing, rollout_state=facts.rollout_state or standing.rollout_state)
        settled = replace(standing, note="", is_hurried=False, act_at=None, overdue_at=None)
        if not facts.is_in_doubt and fitting.are_alike(wanted, facts.confirmed, facts.device.protocol):
            return replace(settled, status=Status.HELD, has_failed=False)
        newer = self._newer_requests(standing, wanted)
        if newer:
            # A schedule that someone gave it during an exception is the one that it keeps afterwards.
            is_given = standing.is_exception and facts.kind.subject in newer
            note = f"A later request has set something else ({', '.join(dict.fromkeys(newer.values()))})."
            return replace(
                settled, status=Status.OVERRULED, note=note, own=facts.confirmed if is_given else standing.own
            )
        lacking = replace(standing, note="", act_at=None, overdue_at=self._overdue_at(standing))
        return self._next_step(lacking, wanted)

    def _newer_requests(self, standing: Standing, wanted: ScheduleContent) -> dict[intents.Subject, str]:
        protocol = self.facts.device.protocol
        translation = self.intake.translations.get(protocol)
        if translation is None or all(one.intent.at <= standing.intent_at for one in self.facts.purposes):
            return {}
        subjects = SETTING[standing.kind].subjects(fitting.request_for(wanted, protocol), translation)
        return standing.overruled_by(self.facts.purposes, subjects)

    def _overdue_at(self, standing: Standing) -> Millis:
        """Returns the first sunset since the device has lacked its schedule, or sooner if it cannot wait."""
        earlier = self.facts.earlier
        has_lost_it = earlier is not None and earlier.intent_at == standing.intent_at
        since = self.now if has_lost_it else standing.intent_at
        due = standing.overdue_at or daylight.next_sunset(self.facts.place, since)
        is_dark = self.now >= self._day.sunset or self.now < self._day.opens
        return min(due, self.now + _HURRIED_WITHIN) if standing.is_hurried and is_dark else due

    def _next_step(self, standing: Standing, wanted: ScheduleContent) -> Standing:
        """Returns the standing of a device that lacks its schedule: being sent, due, away, or stuck."""
        facts = self.facts
        if standing.rollout_state in (RolloutState.RUNNING, RolloutState.SCHEDULED):
            return replace(standing, status=Status.SENDING)
        obstacle = self._obstacle(standing) or self._why_unfit(standing, wanted)
        if obstacle:
            return replace(standing, status=Status.STUCK, note=obstacle)
        if facts.is_silent:
            return replace(standing, status=Status.AWAY, act_at=self._next_call(standing, wanted))
        has_refused = facts.has_failed and (facts.silent_at or 0) < (standing.tried_at or 0)
        if standing.tries >= MOST_TRIES or (standing.tries and has_refused):
            note = f"It did not take it in rollout {standing.rollout_id}, and is tried again tomorrow."
            return replace(standing, status=Status.STUCK, note=note, has_failed=True)
        return replace(standing, status=Status.DUE, act_at=self._first_chance(standing, wanted, self.now))

    def _obstacle(self, standing: Standing) -> str:
        """Returns why nothing may be sent until a person or the device does something, or "" if it may."""
        if standing.rollout_state not in (None, RolloutState.COMPLETED):
            return f"Rollout {standing.rollout_id} is {standing.rollout_state}, and only a person starts it again."
        if self.facts.is_being_replaced:
            return "Its new controller has yet to be given what the old one had."
        if standing.is_exception and not has_way_back(self.facts.covering, standing.own):
            return "It has no schedule to go back to after the exception."
        return ""

    def _why_unfit(self, standing: Standing, wanted: ScheduleContent) -> str:
        """Returns why a rollout would refuse the device, or the device its schedule; or "" if neither would."""
        facts = self.facts
        caller = self.organisations[standing.organisation]
        refusal = as_member(facts.device.identification, facts.entry, caller, [SETTING[facts.kind]]).note
        holding = winner(facts.covering, facts.night)
        fitter = fitting.fitter_for(self.intake, wanted, holding.period if holding else None, facts.night)
        # What a device had before an exception is not the calendar's to judge.
        cause = fitter.why_unfit(facts.device, allows_dark=holding is None or holding.allows_dark)
        return refusal or (cause and f"It is not sent, because {cause}.")

    def _next_call(self, standing: Standing, wanted: ScheduleContent) -> Millis | None:
        if standing.called_at is None:
            return self._first_chance(standing, wanted, self.now)
        away_since = max(standing.intent_at, standing.tried_at or 0)
        return self._first_chance(standing, wanted, calls.next_call(away_since, standing.called_at))

    def _first_chance(self, standing: Standing, wanted: ScheduleContent, earliest: Millis) -> Millis | None:
        """Returns the first time from `earliest` at which the device may be changed, or None if today has none."""
        if standing.is_hurried:
            return earliest
        facts = self.facts
        contents = filter(None, (wanted, facts.confirmed))
        chance = max(earliest, *(_end_of_morning(content, facts.place, facts.night) for content in contents))
        return chance if max(chance, self.now) < self._day.closes else None

    @property
    def _day(self) -> daylight.Day:
        return daylight.day_before(self.facts.place, self.facts.night)


def _version_on(covering: Covering, night: date) -> int | None:
    holding = winner(covering, night)
    return holding.schedule.version.id if holding else None


def _last_turn(covering: Covering, earlier_night: date, night: date) -> date | None:
    """Returns the last night after the earlier one, up to `night`, that has another schedule than the one before."""
    count = min((night - earlier_night).days, _MOST_NIGHTS_MISSED)
    for later in reversed(nights_from(night - (count - 1) * DAY, count)):
        if _version_on(covering, later) != _version_on(covering, later - DAY):
            return later
    return None


@lru_cache(maxsize=4096)
def _end_of_morning(content: ScheduleContent, place: Place, night: date) -> Millis:
    return daylight.end_of_morning(content.timing(place), daylight.day_before(place, night))


def coming_night(
    place: Place, now: Millis, earlier_night: date | None, hurried_for: Covering, edited_at: Millis | None
) -> date:
    """Returns the night whose schedule a device should have now.

    In the small hours that is the night in progress. But if someone then assigns a schedule that begins this
    evening, and will not wait for daylight, it is already the next. `hurried_for` is empty unless they will not.
    """
    night = daylight.night_at(place, now)
    today = daylight.local_date(place, now)
    if today <= night:
        return night
    just_made = [one.period for one in hurried_for if one.period and one.created_at == edited_at]
    begins_this_evening = any(
        period.occurrence(today) and not period.occurrence(night) for period in just_made
    )
    return today if begins_this_evening or earlier_night == today else night
