import io

import pytest
from argon2 import PasswordHasher

from osgp_ws.accounts import logins
from tests.support.accounts import add_account


@pytest.fixture
def typing(monkeypatch):
    return lambda text: monkeypatch.setattr("sys.stdin", io.StringIO(text))


def test_a_password_from_a_windows_file_is_taken_without_its_mark_and_line_end(new_site, typing):
    site = new_site()
    typing("\ufeffcorrect horse \r\n")
    assert "horse" not in site.cli("operator", "add", "ada", "--password-stdin")
    assert PasswordHasher().verify(site.write(logins.begin_attempt, "ada", "here"), "correct horse ")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["add", "ada"], "'ada' exists already"),
        (["add", "grace "], "no space at either end"),
        (["add", "grace", "--password-stdin"], "at least 10 characters"),
        (["add", "root (command line)"], "would pass for a command"),
        (["add", "grace", "--org", "Nowhere"], "no organisation 'Nowhere'"),
        (["add", "grace", "--org", ""], "no organisation ''"),
        (["update", "ada"], "say what to change"),
        (["update", "ada", "--role", "admin", "--org", "Nowhere"], "no organisation 'Nowhere'"),
        (["update", "ada", "--whole-platform", "--org", "Town"], "not both"),
        (["link", "grace"], "no operator 'grace'"),
        (["remove", "grace"], "no operator 'grace'"),
    ],
)
def test_a_mistake_is_named_and_changes_no_account(new_site, typing, arguments, cause):
    site = new_site()
    add_account(site, "ada", "viewer")
    typing("123456789\n")
    assert cause in site.try_cli("operator", *arguments).error
    assert [(one["name"], one["role"]) for one in site.cli("operator", "list", "--json")] == [
        ("ada", "viewer")
    ]
