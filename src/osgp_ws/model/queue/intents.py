"""Which of two requests that set the same thing is the newer intent, and so wins."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from osgp_ws.model import clock
from osgp_ws.model.clock import Millis
from osgp_ws.model.errors import Problem

# A thing that a request sets, such as "relay/2". A subject includes those below it: "relay" is all of them.
Subject = str
RELAYS = "relay"
CONFIGURATION = "configuration"
EVENT_MASK = "event mask"
FIRMWARE = "firmware"
KEY = "key"
CERTIFICATE = "certificate"


class Intent(NamedTuple):
    """The greater is the newer."""

    # When it first became due.
    at: Millis
    # When it was accepted, which breaks a tie.
    rank: Millis


@dataclass(frozen=True, slots=True)
class Purpose:
    """What one request sets, and with which intent."""

    intent: Intent
    subjects: tuple[Subject, ...]
    correlation_uid: str


def relay(index: int) -> Subject:
    """Returns the subject for a relay. Index 0 stands for every light relay."""
    return f"{RELAYS}/{index}" if index else RELAYS


def setting(term: str) -> Subject:
    """Returns the subject for a field of the configuration, by its protocol's own name."""
    return f"{CONFIGURATION}/{term}"


def sets_any(purpose: Purpose, subjects: Collection[Subject]) -> bool:
    return any(_overlap(one, other) for one in subjects for other in purpose.subjects)


def _overlap(one: Subject, other: Subject) -> bool:
    return one in (other, _whole(other)) or other == _whole(one)


def _whole(subject: Subject) -> Subject:
    return subject.partition("/")[0]


def winners(intent: Intent, subjects: Collection[Subject], others: Iterable[Purpose]) -> dict[Subject, str]:
    """Returns, for each of these subjects that a newer intent sets, the UID of the newest such request."""
    found = {}
    for other in sorted(others, key=lambda one: one.intent):
        if other.intent > intent:
            for subject in subjects:
                if sets_any(other, [subject]):
                    found[subject] = other.correlation_uid
    return found


def after_success(held: Iterable[Purpose], newest: Purpose) -> list[Purpose]:
    """Adds a request that has succeeded to a device's list, which keeps for each subject the one that set it last."""
    replaced = set(newest.subjects)
    kept = []
    for earlier in held:
        left = tuple(
            subject for subject in earlier.subjects if replaced.isdisjoint((subject, _whole(subject)))
        )
        if left:
            kept.append(replace(earlier, subjects=left))
    return [*kept, newest]


class Outdated(Problem):
    """A request may not be sent, or sent again, because of something newer."""

    def __init__(self, reason: str, winners: Iterable[str]) -> None:
        self.reason = reason
        self.winners = list(dict.fromkeys(winners))
        super().__init__(f"{reason} ({', '.join(self.winners)})")

    @classmethod
    def by_requests(cls, uids: Iterable[str]) -> Self:
        return cls("it is superseded by a later request", uids)

    @classmethod
    def by_switching(cls, cause: str, index: int, at: Millis) -> Self:
        return cls("the lights have switched since", [f"{cause} of relay {index} at {clock.iso(at)}"])
