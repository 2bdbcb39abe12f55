"""What a console account may do within its scope."""

from typing import Literal, get_args

# A viewer looks, an operator also acts, and an admin also manages accounts.
Role = Literal["viewer", "operator", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)


def suffices(role: Role, needed: Role) -> bool:
    return ROLES.index(role) >= ROLES.index(needed)
