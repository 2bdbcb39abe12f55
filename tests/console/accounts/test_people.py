"""Admins and their people, and what everyone can do with their own account."""

import html
import io
import re

import pytest

from tests.support.accounts import PASSWORD, add_account, newest_activity
from tests.support.site import unique

GOOD = "seven quiet herons wading"
NEW = {"new_password": GOOD, "repeated_password": GOOD}


def account(site, name):
    found = [one for one in site.cli("operator", "list", "--json") if one["name"] == name]
    return (found[0]["role"], found[0]["organisations"]) if found else None


def test_an_admin_adds_changes_and_removes_someone_and_each_change_holds_at_once(site, visitor):
    town, other = site.add_organisation(), site.add_organisation()
    lamp = site.add_record(owner=other)
    admin, bo = visitor(site, "admin", of=[town, other]), visitor(site, logged_in=False)
    bo.name = unique("Bø <b>&")
    assert admin.submit("people", name=f" {bo.name} ", role="viewer", organisation=town, **NEW).ok
    assert bo.log_in(GOOD).ok
    assert (bo.open("device", id=lamp).status_code, bo.open("rollouts/new").status_code) == (404, 403)

    page = admin.open("person", name=bo.name).url.removeprefix(admin.url)
    admin.submit(page, action="access", role="operator", organisation=[town, other])
    assert (bo.open("device", id=lamp).status_code, bo.open("rollouts/new").status_code) == (200, 200)
    assert bo.open("people").status_code == 403
    for action in ("end-logins", "password", "reset-totp", "remove"):
        assert (bo.log_in(GOOD).ok, bo.is_in) == (True, True)
        assert (admin.submit(page, action=action, **NEW).ok, bo.is_in) == (True, False)
    assert account(site, bo.name) is None
    assert [one.action for one in newest_activity(site, 6, operator=admin.name)][::-1] == [
        "added the viewer",
        "changed the account",
        "ended the logins of",
        "set the password of",
        "removed the second factor of",
        "removed the account",
    ]


def test_nobody_can_widen_their_own_reach_or_touch_an_account_that_reaches_further(site, visitor):
    town, other = site.add_organisation(), site.add_organisation()
    admin = visitor(site, "admin", of=[town])
    own, both, platform = (
        add_account(site, unique("a"), "viewer", of).name for of in ([town], [town, other], None)
    )
    for wider in ({"organisation": [town, other]}, {"organisation": other}, {"whole_platform": "on"}, {}):
        refused = [
            admin.submit("people", name="accomplice", role="admin", **NEW, **wider),
            *(
                admin.submit(f"person?name={name}", action="access", role="admin", **wider)
                for name in (own, admin.name)
            ),
        ]
        assert [answer.status_code for answer in refused] == [400] * 3
    assert admin.submit(f"person?name={admin.name}", action="remove").status_code == 400
    for name in (both, platform):
        assert name not in admin.open("people").text + admin.open("activity").text
        assert admin.submit(f"person?name={name}", action="password", **NEW).status_code == 404
    assert [account(site, name) for name in ("accomplice", own, admin.name)] == [
        None,
        ("viewer", [town]),
        ("admin", [town]),
    ]


def test_the_whole_platform_is_given_only_by_its_own_box(sqlite_site, visitor):
    admin, name = visitor(sqlite_site, "admin"), unique("cy")
    town = sqlite_site.add_organisation()
    for choice, told in (({}, "at least one"), ({"whole_platform": "on", "organisation": town}, "not both")):
        answer = admin.submit("people", name=name, role="admin", **NEW, **choice)
        assert (told in answer.text, f'value="{name}"' in answer.text, GOOD in answer.text) == (
            True,
            True,
            False,
        )
    admin.submit("people", name=name, role="admin", whole_platform="on", **NEW)
    assert account(sqlite_site, name) == ("admin", None)


@pytest.mark.parametrize(
    ("password", "cause"),
    [
        ("x7$Kq-9!zPw", "fewer than 12"),
        ("password1234", "very common"),
        ("Password123!", "very common"),
        ("qwertyuiop123", "very common"),
        ("123456789012", "very common"),
        ("1q2w3e4r5t6y", "very common"),
        ("iloveyouiloveyou", "very common"),
        ("a" * 5000, "very common"),
        ("{name}", "account's name"),
        (" {name} !", "account's name"),
        ("{name}{name}", "easy to guess"),
    ],
)
def test_every_form_refuses_a_weak_password(sqlite_site, visitor, password, cause):
    admin, name = visitor(sqlite_site, "admin"), unique("xiomara.vanderzwaluw")
    bo = visitor(sqlite_site, logged_in=False)
    bo.name = add_account(sqlite_site, name).name
    bo.log_in()
    weak = dict.fromkeys(NEW, password.format(name=name.upper()))
    for answer in (
        admin.submit("people", name=name, role="viewer", whole_platform="on", **weak),
        admin.submit(f"person?name={name}", action="password", **weak),
        bo.submit("account", action="password", password=PASSWORD, **weak),
    ):
        assert (answer.status_code, cause in html.unescape(answer.text)) == (400, True)
    assert bo.log_in().ok


def test_the_command_takes_a_weak_password_of_ten_characters_and_warns(sqlite_site, visitor, monkeypatch):
    ada = visitor(sqlite_site, logged_in=False)
    for password, is_weak in (("1234567890", True), ("password1234", True), (GOOD, False)):
        monkeypatch.setattr("sys.stdin", io.StringIO(password))
        outcome = sqlite_site.try_cli("operator", "password", ada.name, "--password-stdin")
        assert (outcome.status, "Warning" in outcome.error, ada.log_in(password).ok) == (0, is_weak, True)


def test_changing_ones_password_takes_the_present_one_and_ends_the_other_logins(site, visitor):
    ada, elsewhere = visitor(site, "viewer"), visitor(site, logged_in=False)
    elsewhere.name = ada.name
    elsewhere.log_in()
    for mistake in ({"password": "wrong"}, {"repeated_password": GOOD + "s"}):
        assert (
            ada.submit("account", action="password", **{"password": PASSWORD} | NEW | mistake).status_code
            == 400
        )
    assert elsewhere.is_in
    ada.submit("account", action="password", password=PASSWORD, **NEW)
    assert (ada.is_in, elsewhere.is_in, elsewhere.log_in().ok, elsewhere.log_in(GOOD).ok) == (
        True,
        False,
        False,
        True,
    )


def test_the_present_password_cannot_be_guessed_from_a_desk_that_was_left_open(sqlite_site, visitor):
    ada = visitor(sqlite_site)
    for _ in range(5):
        ada.submit("account", action="password", password="guess", **NEW)
    assert "Too many attempts" in ada.submit("account", action="password", password=PASSWORD, **NEW).text


def test_everyone_sees_and_ends_their_own_logins_and_nobody_elses(site, visitor):
    ada, bo, phone, laptop = (visitor(site, "viewer") for _ in range(4))
    phone.headers["User-Agent"] = "Mozilla/5.0 (Android 14; Mobile; rv:133.0) Gecko/133.0 Firefox/133.0"
    for browser in (laptop, phone):
        browser.name = ada.name
        browser.log_in()
    page = ada.open("account").text
    assert re.search(r"Firefox on Android</td><td>127\.0\.0\.1", page)
    phones, _laptops = re.findall(r'name="login" value="(\d+)"', page)
    assert (bo.submit("account", action="end-login", login=phones).status_code, phone.is_in) == (404, True)
    ada.submit("account", action="end-login", login=phones)
    assert [one.is_in for one in (ada, phone, laptop)] == [True, False, True]
    ada.submit("account", action="end-others")
    assert [one.is_in for one in (ada, bo, laptop)] == [True, True, False]


def test_the_command_changes_what_an_open_login_reaches(site, visitor):
    town, other = site.add_organisation(), site.add_organisation()
    lamps = [site.add_record(owner=owner) for owner in (town, other)]
    ada = visitor(site)

    def reach_after(*command):
        site.cli(*command)
        return [ada.open("device", id=lamp).status_code for lamp in lamps]

    assert reach_after("operator", "update", ada.name, "--org", town) == [200, 404]
    assert reach_after("operator", "update", ada.name, "--role", "viewer") == [200, 404]
    assert ada.submit("device", id=lamps[0], action="on").status_code == 403
    assert reach_after("operator", "update", ada.name, "--org", town, "--org", other) == [200, 200]
    assert reach_after("org", "disable", town) == [404, 200]
    assert ada.submit("account", action="password", password=PASSWORD, **NEW).ok
    assert reach_after("org", "disable", other) == [403, 403]
    assert reach_after("operator", "update", ada.name, "--whole-platform") == [200, 200]
