"""Someone at the console, without a browser."""

import re

import requests

from tests.support.accounts import PASSWORD, add_account
from tests.support.site import unique


class Visitor(requests.Session):
    def __init__(self, server_url, name=None):
        super().__init__()
        self.trust_env, self.url, self.name = False, f"{server_url}/console/", name

    @classmethod
    def with_account(cls, site, role, organisations=None):
        return cls(site.node.url, add_account(site, unique(role), role, organisations).name)

    def open(self, path="", **query):
        return self.get(self.url + path, params=query)

    def submit(self, path, files=None, **form):
        token = re.search('name="csrf" value="(.*?)"', self.open("login").text)[1]
        return self.post(self.url + path, {"csrf": token} | form, files=files)

    @property
    def is_in(self):
        return self.open("devices").url == self.url + "devices"

    def log_in(self, password=PASSWORD, **form):
        return self.submit("login", name=self.name, password=password, **form)
