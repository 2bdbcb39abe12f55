"""Encryption keys for a site, and second factors used as a person would."""

import re
import time
from contextlib import contextmanager
from unittest import mock

import pyotp
import requests

from osgp_ws.accounts.tables import operator
from osgp_ws.store.tables.fleet import platform_key
from tests.support.accounts import PASSWORD, add_account


def new_key(site, file, *options):
    """Gives the key's id."""
    return re.search("key ([0-9a-f]{16})", site.cli("secrets", "new-key", file, *options))[1]


def encrypt(site):
    """Gives the site a key file, and encrypts with it. Gives the key's id."""
    key_id = new_key(site, file := site.folder / "key")
    site.variables["encryption_key_file"] = file
    site.cli("secrets", "encrypt")
    return key_id


@contextmanager
def key_file(site, file):
    with mock.patch.dict(site.variables, encryption_key_file=file):
        yield


def stored(site):
    """Every secret, as the database has it."""
    columns = (platform_key.c.private_der, operator.c.totp_secret)
    queries = [column.table.select().with_only_columns(column).order_by("id") for column in columns]
    with site.database.reading() as connection:
        return [value for query in queries for value in connection.scalars(query) if value]


def actions(site):
    """Oldest first."""
    return [(one["action"], one["subject"]) for one in reversed(site.cli("activity", "list", "--json"))]


class Person:
    """Has a console account, and a phone."""

    def __init__(self, site, name):
        self.name, self.phone = name, pyotp.TOTP(pyotp.random_base32())
        add_account(site, name)

    def log_in(self, node):
        self.url, self.session = f"{node.url}/console/", requests.Session()
        self.session.trust_env = False
        self.page = self.session.get(self.url + "login")
        return self.submit("login", name=self.name, password=PASSWORD)

    def submit(self, path, **form):
        token = re.search('name="csrf" value="(.*?)"', self.page.text)[1]
        self.page = self.session.post(self.url + path, {"csrf": token} | form)
        return self.page

    def set_up(self, node):
        self.log_in(node)
        return self.submit("account/totp", password=PASSWORD, secret=self.phone.secret, code=self.phone.now())

    def log_in_with_code(self, node, code=None):
        """With the next code, since the present one may have been used."""
        assert "login/code" in self.log_in(node).url
        return self.submit("login/code", code=code or self.phone.at(int(time.time()) + 30))
