"""Holds what the clients were told against what the devices saw and what the table says."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from osgp_ws.model.queue.states import FINAL


@dataclass
class Sent:
    """One acknowledged request. A device's requests carry the numbers 1, 2, 3 in the order of acceptance."""

    uid: str
    device: str
    number: int
    # "OK", "fault", or None if its poll never gave either.
    told: str | None = None


@dataclass
class DeviceLog:
    applied: list[int] = field(default_factory=list)
    # Answered with OK, or shown in a read-back.
    confirmed: set[int] = field(default_factory=set)


def audit(sent, logs, states):
    """The requests or devices at fault, by promise. `states` is the table's, by UID."""
    return {
        "lost": [one.uid for one in sent if one.uid not in states],
        "stuck": [
            one.uid for one in sent if one.uid in states and (states[one.uid] not in FINAL or not one.told)
        ],
        "out of order": [
            (name, a, b) for name, log in logs.items() for a, b in pairwise(log.applied) if b < a
        ],
        "false OK": [
            one.uid
            for one in sent
            if (one.told == "OK" or states.get(one.uid) == "succeeded")
            and one.number not in logs[one.device].confirmed
        ],
        "accepted twice": sorted(states.keys() - {one.uid for one in sent}),
    }


def superseded_by_older(sent, explanations):
    """The requests that gave way to one which their client had sent before them. `explanations` is by UID."""
    by_uid = {one.uid: one for one in sent}
    return [
        (one.uid, winner)
        for one in sent
        for winner in re.findall(r"[^ (]+\|\|\|\d+", explanations.get(one.uid) or "")
        if winner in by_uid and by_uid[winner].number < one.number
    ]
