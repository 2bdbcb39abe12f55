"""Headless Chromium that can reach only loopback, and the demo to point it at."""

import re
import shutil
from contextlib import contextmanager

from tests.support import tools
from tests.support.manual import running
from tests.support.site import clean_environment

MARKUP = '"><img src=x onerror=alert(1)><b id=injected>'
_BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_QUIET = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE 127.0.0.2",
]


def new_page(playwright, **options):
    tools.require("Chromium", _BROWSER)
    return playwright.chromium.launch(executable_path=_BROWSER, args=_QUIET).new_page(**options)


@contextmanager
def demo():
    """Gives the console's address, and the path that logs in."""
    with running(["demo", "--bind", "127.0.0.1:0"], clean_environment(), "request list") as directions:
        yield re.search(r"(http\S+/console/)(\S+)", directions).groups()
