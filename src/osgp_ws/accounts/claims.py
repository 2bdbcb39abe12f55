"""Turns what the OpenID provider says of someone into an account here, and logs them in."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection

from osgp_ws.accounts import logins, operators
from osgp_ws.accounts.logins import Browser, Method
from osgp_ws.accounts.operators import Operator
from osgp_ws.accounts.tables import operator
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.roles import ROLES, Role
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.settings import Settings
from osgp_ws.store.accounts import activity, organisations
from osgp_ws.store.database.connections import Transaction

Claims = dict[str, Any]

# In the setting that maps organisations, and only there, it stands for the whole platform.
_EVERY_ORGANISATION = "*"
_NAME_CLAIMS = ("preferred_username", "email", "name")
_LONGEST_NAME = 80


def values_of(claims: Claims, name: str) -> list[str]:
    """Returns the texts in a claim. A name with dots that is no claim itself leads into nested ones."""
    found: Any = claims
    for part in [name] if name in claims else name.split("."):
        found = found.get(part) if isinstance(found, dict) else None
    return [value for value in (found if isinstance(found, list) else [found]) if isinstance(value, str)]


def are_incomplete(claims: Claims, settings: Settings) -> bool:
    """Returns whether an ID token leaves out something that the provider's user info may have."""
    needed = (settings.oidc_role_claim, settings.oidc_organisation_claim)
    has_name = any(values_of(claims, name) for name in _NAME_CLAIMS)
    return not has_name or not all(values_of(claims, name) for name in needed)


def _mapped(values: list[str], pairs: Sequence[tuple[str, str]]) -> set[str]:
    """Returns what the values stand for: themselves if there are no pairs, and else only what those say."""
    return {meaning for value, meaning in pairs if value in values} if pairs else set(values)


def role_of(claims: Claims, settings: Settings) -> Role | None:
    """Returns the highest role that the claims give, if any."""
    given = _mapped(values_of(claims, settings.oidc_role_claim), settings.oidc_roles)
    return next((role for role in reversed(ROLES) if role in given), None)


def scope_of(connection: Connection, claims: Claims, settings: Settings) -> Scope | None:
    """Returns the scope that the claims give, or None if they name no organisation that exists here."""
    given = _mapped(values_of(claims, settings.oidc_organisation_claim), settings.oidc_organisations)
    if settings.oidc_organisations and _EVERY_ORGANISATION in given:
        return WHOLE_PLATFORM
    known = given.intersection(organisations.names_within(connection, WHOLE_PLATFORM))
    return Scope.of(*known) if known else None


def log_in(transaction: Transaction, claims: Claims, settings: Settings, browser: Browser) -> str | None:
    """Makes or updates the person's account, logs them in, and returns the token for the cookie.

    If the claims give no role or no organisation, it ends the person's open logins and returns None.
    """
    connection = transaction.connection
    # A name can be changed, or taken by someone else, so it never decides which account this is.
    identity = json.dumps([claims["iss"], claims["sub"]])
    account = next(iter(operators.matching(connection, operator.c.provider_identity == identity)), None)
    name = account.name if account else _free_name(connection, claims, identity)
    role = role_of(claims, settings)
    scope = scope_of(connection, claims, settings)
    if role is None or scope is None:
        _refuse(transaction, account, name, browser, lacking="role" if role is None else "organisation")
        return None
    provider = Actor("the OpenID provider", browser.client, WHOLE_PLATFORM)
    if account:
        account = operators.assign(
            transaction, provider, operators.lock(transaction, WHOLE_PLATFORM, name), role, scope
        )
    else:
        account = operators.add(transaction, provider, name, role, scope, password_hash="")
        operators.save(transaction, account, provider_identity=identity)
    return logins.log_in(transaction, account, browser, Method.PROVIDER)


def _refuse(
    transaction: Transaction, account: Operator | None, name: str, browser: Browser, lacking: str
) -> None:
    if account:
        operators.end_logins(transaction, account)
    person = Actor(name, browser.client, account.scope if account else WHOLE_PLATFORM)
    activity.record(
        transaction, person, "failed to log in", f"the provider gives no {lacking} that is known here"
    )


def _free_name(connection: Connection, claims: Claims, identity: str) -> str:
    """Returns the person's name at the provider, with a mark after it if an account has that name already."""
    names = [value for claim in (*_NAME_CLAIMS, "sub") for value in values_of(claims, claim)]
    printable = ("".join(filter(str.isprintable, name))[:_LONGEST_NAME].strip() for name in names)
    wanted = next(filter(None, printable), "someone")
    # Brackets at the end are how the activity marks commands and SOAP clients.
    if operators.find(connection, wanted) is None and not wanted.endswith(")"):
        return wanted
    return f"{wanted} ({hashlib.sha256(identity.encode()).hexdigest()[:8]})"
