"""A rollout before it is stored: what a dry run shows."""

from collections import Counter
from dataclasses import dataclass, field

from osgp_ws.model.errors import Problem
from osgp_ws.model.protocols.device_values import Comparison
from osgp_ws.rollout import rollouts
from osgp_ws.rollout.model import Member, MemberState, Rollout, RolloutState
from osgp_ws.schedules.year import Year
from osgp_ws.store.accounts import activity
from osgp_ws.store.database.connections import Transaction

_LISTED_CHANGES = 100


@dataclass
class Plan:
    rollout: Rollout
    members: list[Member]
    # By protocol, the SOAP elements that it has no place for.
    dropped: dict[str, list[str]] = field(default_factory=dict)
    # By device, against its last reading.
    changes: dict[str, list[Comparison]] = field(default_factory=dict)
    never_read: list[str] = field(default_factory=list)
    # Why, in words that follow their number.
    never_read_remark: str = ""
    # By reason, the devices that an undo would not restore.
    no_way_back: dict[str, list[str]] = field(default_factory=dict)
    # Of the first device, if the change has one.
    year: Year | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def taking_part(self) -> list[Member]:
        return [member for member in self.members if member.state is not MemberState.SKIPPED]

    @property
    def canary(self) -> list[str]:
        return [member.device for member in self.members if member.wave == 1]

    @property
    def skipped(self) -> dict[str, list[str]]:
        """The devices, by reason."""
        found: dict[str, list[str]] = {}
        for member in self.members:
            if member.state is MemberState.SKIPPED:
                found.setdefault(member.note, []).append(member.device)
        return found

    @property
    def common_changes(self) -> list[tuple[Comparison, int]]:
        """The commonest changes, each with its number of devices."""
        counts = Counter(change for changes in self.changes.values() for change in changes)
        return sorted(counts.most_common(_LISTED_CHANGES), key=lambda item: (item[0].field, -item[1]))

    def start(self, transaction: Transaction) -> int:
        if not self.taking_part:
            reasons = " ".join(
                f"{reason} ({len(names):,})" for reason, names in list(self.skipped.items())[:3]
            )
            raise Problem(f"every device would be skipped: {reasons}")
        self.rollout.created_at = transaction.now
        if self.rollout.state is RolloutState.RUNNING:
            self.rollout.start_at = transaction.now
        number = rollouts.add(transaction, self.rollout, self.members)
        activity.record(transaction, self.rollout.created_by, "started", f"rollout {number}")
        return number
