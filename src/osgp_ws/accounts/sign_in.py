"""One sign-in through the OpenID provider: its secrets, and how it can fail."""

import secrets
from dataclasses import dataclass, field
from functools import partial

from osgp_ws.model.errors import Problem


class SignInRefused(Problem):
    """What the provider sent does not prove who someone is."""


class ProviderUnavailable(Problem):
    """The provider did not answer, or not as an OpenID provider does."""


@dataclass(frozen=True)
class Attempt:
    """The secrets of one sign-in, which its browser keeps until the provider sends it back."""

    state: str = field(default_factory=partial(secrets.token_urlsafe, 24))
    nonce: str = field(default_factory=partial(secrets.token_urlsafe, 24))
    code_verifier: str = field(default_factory=partial(secrets.token_urlsafe, 48))
