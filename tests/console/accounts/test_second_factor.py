"""Codes from an app and recovery codes. The codes are worked out here, from RFC 6238, without the product's library."""

import base64
import hmac
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from osgp_ws.accounts import operators, second_factor
from osgp_ws.accounts.tables import login
from osgp_ws.accounts.throttle import Throttled
from osgp_ws.model import clock
from tests.support.accounts import PASSWORD, actor, add_account, newest_activity
from tests.support.console import Visitor

# RFC 6238, appendix B: "12345678901234567890", and the last six digits of its SHA-1 codes.
RFC_SECRET = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"
RFC_CODES = {
    59: "287082",
    1111111109: "081804",
    1111111111: "050471",
    1234567890: "005924",
    2000000000: "279037",
}


def code(secret, steps_ahead=0, at=None):
    digest = hmac.digest(
        base64.b32decode(secret), (int(at or time.time()) // 30 + steps_ahead).to_bytes(8), "sha1"
    )
    return f"{(int.from_bytes(digest[digest[-1] % 16 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def secret_in(page):
    return re.search('name="secret" value="(.*?)"', page.text)[1]


def set_up(person):
    """Returns the secret, and the recovery codes."""
    secret = secret_in(person.open("account/totp"))
    shown = person.submit("account/totp", secret=secret, code=code(secret), password=PASSWORD).text
    return secret, re.findall(r"\b(?:\w{4}-){3}\w{4}\b", shown)


def elsewhere(person):
    """The same person in another browser, after their password."""
    other = Visitor(person.url.removesuffix("/console/"), person.name)
    assert other.log_in(next="/console/events").ok
    return other


def test_the_password_alone_no_longer_lets_in_and_a_code_works_once(site, visitor):
    ada = visitor(site)
    earlier = elsewhere(ada)
    secret, _ = set_up(ada)
    first, second = elsewhere(ada), elsewhere(ada)
    assert (ada.is_in, earlier.is_in, first.is_in) == (True, False, False)
    assert first.submit("account/totp", secret=secret, code=code(secret), password=PASSWORD).url.count(
        "/login"
    )

    typed = code(secret, 1)
    for _click in range(2):
        answer = first.submit("login/code", code=f" {typed[:3]} {typed[3:]}\n", next="/console/events")
        assert answer.url == ada.url + "events"
    assert (second.submit("login/code", code=typed).status_code, second.is_in) == (401, False)
    done = newest_activity(site, 2, operator=ada.name)
    assert [(one.action, one.subject) for one in done] == [
        ("failed to log in", "wrong code"),
        ("logged in", "by password and code"),
    ]


def test_of_several_browsers_that_send_one_code_at_once_only_one_gets_in(site, visitor):
    secret, _ = set_up(ada := visitor(site))
    browsers, typed = [elsewhere(ada) for _ in range(4)], code(secret, 1)
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda browser: browser.submit("login/code", code=typed), browsers))
    assert sum(browser.is_in for browser in browsers) == 1


def test_a_recovery_code_works_once_however_it_is_typed_and_new_ones_replace_the_old(site, visitor):
    _, codes = set_up(ada := visitor(site))
    assert len(set(codes)) == 10
    assert elsewhere(ada).submit("login/code", code=codes[0].upper().replace("-", " \u2013 ")).ok
    assert not elsewhere(ada).submit("login/code", code=codes[0]).ok
    assert "9 recovery codes left" in ada.open("account").text
    assert ada.submit("account", action="recovery-codes", password="wrong").status_code == 400
    assert ada.submit("account", action="recovery-codes", password=PASSWORD).ok
    assert not elsewhere(ada).submit("login/code", code=codes[1]).ok


def test_guesses_are_limited_however_often_the_password_is_given_again(site, visitor):
    secret, codes = set_up(ada := visitor(site))
    guesses = [
        elsewhere(ada).submit("login/code", code=guess)
        for guess in ("", "\0", "١٢٣٤٥٦", "x" * 9999, "0", "1")
    ]
    assert [guess.status_code for guess in guesses] == [401] * 5 + [429]
    assert {
        elsewhere(ada).submit("login/code", code=right).status_code for right in (code(secret, 1), codes[0])
    } == {429}
    site.cli("operator", "update", ada.name, "--reset-totp")
    assert (ada.is_in, elsewhere(ada).is_in) == (False, True)


def test_setting_up_takes_the_right_code_and_the_password_and_keeps_the_secret_meanwhile(
    sqlite_site, visitor
):
    ada = visitor(sqlite_site)
    secret = secret_in(ada.open("account/totp"))
    for wrong in ({"code": code(secret, 5)}, {"password": "wrong"}):
        answer = ada.submit(
            "account/totp", **{"secret": secret, "code": code(secret), "password": PASSWORD} | wrong
        )
        assert (answer.status_code, secret_in(answer)) == (400, secret)
    assert (
        ada.submit("account/totp", secret="A" * 8, code=code("A" * 8), password=PASSWORD).status_code == 400
    )
    assert elsewhere(ada).is_in
    set_up(ada)
    assert ada.submit("account", action="totp-off", password="wrong").status_code == 400
    assert (ada.submit("account", action="totp-off", password=PASSWORD).ok, elsewhere(ada).is_in) == (
        True,
        True,
    )


def test_where_it_is_demanded_nothing_else_opens_or_acts_until_it_is_set_up(new_site, visitor):
    site = new_site(require_totp=True)
    site.serve()
    uid = site.client.configure(site.add_record(), scheduled_time="2999-01-01T00:00:00Z")
    ada = visitor(site, "admin")
    answers = [
        *map(ada.open, ("", "map.json", "requests.csv", "people")),
        ada.submit("requests", action="cancel", uid=uid),
    ]
    assert ({answer.url for answer in answers}, site.request(uid).state) == (
        {ada.url + "account/totp"},
        "scheduled",
    )
    set_up(ada)
    assert ada.is_in
    assert "demands a second factor" in ada.submit("account", action="totp-off", password=PASSWORD).text


@pytest.fixture
def phone(desk):
    """Tries a code at a time, for an account that has the RFC's secret."""
    add_account(desk.site, "ada")
    desk.now = 59 * clock.SECOND
    desk.write(second_factor.turn_on, actor("ada"), RFC_SECRET, RFC_CODES[59], 0)

    def accepts(typed, seconds):
        desk.now = seconds * clock.SECOND
        return desk.write(second_factor.use_code, desk.site.query(operators.find, "ada"), typed) == "code"

    return accepts


def test_the_codes_are_those_of_the_rfc_and_the_one_that_set_it_up_is_used(phone):
    assert [code(RFC_SECRET, at=at) for at in RFC_CODES] == list(RFC_CODES.values())
    assert [phone(typed, at) for at, typed in RFC_CODES.items()] == [False, True, True, True, True]


def test_a_phone_may_be_one_step_off_and_an_older_code_is_spent_by_a_newer(phone):
    at = 1234567890
    tried = [phone(code(RFC_SECRET, steps, at), at) for steps in (-2, 2, -1, 1, 0)]
    assert tried == [False, False, True, True, False]


def test_each_wrong_code_past_the_fifth_doubles_the_wait_up_to_a_day(phone):
    at = 1234567890
    for _ in range(5):
        phone("000000", at)
    for minutes in (5, 10, 20, 40, 80, 160, 320, 640, 1280, 1440, 1440):
        at += minutes * 60
        with pytest.raises(Throttled, match="in 1 min"):
            phone(code(RFC_SECRET, at=at), at - 1)
        assert not phone("000000", at)
    at += 86_400
    assert [phone(code(RFC_SECRET, at=at), at), phone("000000", at), phone("000000", at)] == [
        True,
        False,
        False,
    ]


def test_the_time_for_the_code_runs_out(site, visitor):
    secret, _ = set_up(ada := visitor(site))
    late = elsewhere(ada)
    site.write(
        lambda transaction: transaction.execute(
            login.update().filter_by(awaits_code=True).values(expires_at=1)
        )
    )
    assert late.submit("login/code", code=code(secret, 1)).url == ada.url + "login"
