"""The part of the platform that someone may see and act in."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from osgp_ws.model.accounts import rights
from osgp_ws.model.accounts.organisations import Right
from osgp_ws.model.accounts.rights import Permission


@dataclass(frozen=True, slots=True)
class Scope:
    """Some organisations, or the whole platform. What lies outside a scope does not exist for it."""

    # Their identifications. None is the whole platform, and an empty set is nothing at all.
    organisations: frozenset[str] | None

    @classmethod
    def of(cls, *organisations: str) -> Self:
        return cls(frozenset(organisations))

    @property
    def is_confined(self) -> bool:
        return self.organisations is not None

    @property
    def names(self) -> list[str]:
        """The organisations in order. The whole platform names none."""
        return sorted(self.organisations or ())

    def includes(self, organisation: str | None) -> bool:
        """Returns whether something of this organisation is in the scope. None stands for the platform itself."""
        return self.organisations is None or organisation in self.organisations

    def covers(self, other: "Scope") -> bool:
        """Returns whether all of the other scope lies within this one."""
        if self.organisations is None:
            return True
        return other.organisations is not None and other.organisations <= self.organisations

    def own(self, held: Iterable[Right]) -> list[Right]:
        """Returns those of the rights on a device that the scope's organisations hold."""
        return [right for right in held if self.includes(right.organisation)]

    def holder(self, permission: Permission, held: Iterable[Right]) -> str | None:
        """Returns an organisation of the scope that has this permission on a device: the owner by preference."""
        return rights.holder(permission, self.own(held))

    def allows(self, permission: Permission, held: Iterable[Right]) -> bool:
        """Returns whether the scope has this permission on a device. The whole platform has every one."""
        return not self.is_confined or self.holder(permission, held) is not None

    def __str__(self) -> str:
        return ", ".join(self.names) if self.is_confined else "the whole platform"


WHOLE_PLATFORM = Scope(None)
