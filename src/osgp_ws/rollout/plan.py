"""A rollout before it is stored: what a dry run shows."""

from collections import Counter
from dataclasses import dataclass, field, replace

from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.errors import Problem
from osgp_ws.model.protocols.device_values import Comparison
from osgp_ws.rollout import rollouts
from osgp_ws.rollout.model import Member, MemberState, Rollout, RolloutState
from osgp_ws.schedules.year import Year
from osgp_ws.store.database.connections import Transaction

_LISTED_CHANGES = 100
_LISTED_REASONS = 3


@dataclass
class Plan:
    rollout: Rollout
    members: list[Member]
    # By protocol, the SOAP elements that it has no place for.
    dropped: dict[str, list[str]] = field(default_factory=dict)
    # By device, what would change, going by its last reading.
    changes: dict[str, list[Comparison]] = field(default_factory=dict)
    # The devices of which we cannot tell what would change.
    never_read: list[str] = field(default_factory=list)
    # Why not, in words that follow "12 device(s)".
    never_read_remark: str = ""
    # By reason, the devices that an undo would not restore.
    no_way_back: dict[str, list[str]] = field(default_factory=dict)
    # For a schedule: the coming year of the first device.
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
        """The skipped devices, by reason."""
        by_reason: dict[str, list[str]] = {}
        for member in self.members:
            if member.state is MemberState.SKIPPED:
                by_reason.setdefault(member.note, []).append(member.device)
        return by_reason

    @property
    def common_changes(self) -> list[tuple[Comparison, int]]:
        """The commonest changes, each with its number of devices. By field, and then the commonest first."""
        counts = Counter(change for changes in self.changes.values() for change in changes)
        commonest = [change for change, _ in counts.most_common(_LISTED_CHANGES)]
        commonest.sort(key=lambda change: change.field)
        return [(change, counts[change]) for change in commonest]

    def start(self, transaction: Transaction, actor: Actor) -> int:
        """Stores the rollout, so that the server carries it out, and returns its number."""
        if not self.taking_part:
            reasons = [f"{reason} ({len(names):,})" for reason, names in self.skipped.items()]
            raise Problem(f"every device would be skipped: {' '.join(reasons[:_LISTED_REASONS])}")
        self.rollout.created_at = transaction.now
        if self.rollout.state is RolloutState.RUNNING:
            self.rollout.start_at = transaction.now
        number = rollouts.add(transaction, self.rollout, self.members)
        rollouts.record(transaction, actor, "started", replace(self.rollout, id=number))
        return number
