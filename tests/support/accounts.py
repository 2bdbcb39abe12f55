"""Console accounts and actors, made without the command."""

from argon2 import PasswordHasher

from osgp_ws.accounts import logins, operators
from osgp_ws.accounts.logins import Browser, Method
from osgp_ws.model import clock
from osgp_ws.model.accounts.actors import Actor
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM, Scope
from osgp_ws.store.accounts import activity

PASSWORD = "correct horse battery"
# Cheap parameters, which a hash carries with it.
HASH = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1).hash(PASSWORD)
BROWSER = Browser("127.0.0.1", "tests", token="", lifetime=12 * clock.HOUR)


def actor(name):
    return Actor(name, "here", WHOLE_PLATFORM)


ADA = actor("ada")


def add_account(site, name, role="operator", organisations=None, password_hash=HASH):
    scope = Scope.of(*organisations) if organisations else WHOLE_PLATFORM
    return site.write(operators.add, actor("tester"), name, role, scope, password_hash)


def token_for(site, account):
    """The cookie of a new login."""
    return site.write(logins.log_in, account, BROWSER, Method.PASSWORD)


def newest_activity(site, count, **wanted):
    return site.query(activity.page, WHOLE_PLATFORM, activity.Filter(**wanted), count).items
