"""Signing in through an OpenID provider that lies in every way. tests/interop has a real one, in a browser."""

import time
from contextlib import closing

import pytest

from tests.support.accounts import add_account, newest_activity
from tests.support.console import Visitor
from tests.support.manual import blocks
from tests.support.postgres import free_port
from tests.support.provider import CLIENT_ID, Key, Provider
from tests.support.site import Site, unique


@pytest.fixture(scope="module")
def _running(tmp_path_factory):
    with (
        Provider() as provider,
        closing(Site(tmp_path_factory.mktemp("provider"), **provider.settings)) as site,
    ):
        for town in ("Arnhem", "Ede"):
            site.add_organisation(town)
            site.add_record(f"lamp-of-{town}", town)
        site.serve()
        yield site, provider
        provider.shutdown()


@pytest.fixture
def provider(_running):
    _, provider = _running
    provider.reset()
    name = unique("person")
    provider.claims = {
        "sub": f"id-{name}",
        "preferred_username": name,
        "role": "operator",
        "organisations": ["Ede"],
    }
    return provider


@pytest.fixture
def site(_running):
    site, _ = _running
    yield site
    assert '"exception"' not in site.node.log


class Person(Visitor):
    def __init__(self, site):
        super().__init__(site.node.url)

    def sign_in(self, **query):
        return self.open("oidc/login", **query)

    def way_back(self):
        """The address to which the provider sends the browser, not yet followed."""
        to_provider = self.get(self.url + "oidc/login", allow_redirects=False).headers["Location"]
        return self.get(to_provider, allow_redirects=False).headers["Location"]


def account_of(site, provider):
    name = provider.claims["preferred_username"]
    return next((one for one in site.cli("operator", "list", "--json") if one["name"] == name), None)


def test_the_claims_decide_role_and_reach_at_every_sign_in(site, provider):
    ada = Person(site)
    page = ada.sign_in(next="/console/devices")
    assert (page.url, "lamp-of-Ede" in page.text, "Arnhem" in page.text) == (ada.url + "devices", True, False)
    (done,) = newest_activity(site, 1)
    assert (done.action, done.subject, done.organisations) == ("logged in", "by provider", ["Ede"])

    provider.claims |= {"role": ["other", "viewer"], "organisations": ["Arnhem", "Nowhere"]}
    Person(site).sign_in()
    account = account_of(site, provider)
    assert (account["role"], account["organisations"]) == ("viewer", ["Arnhem"])
    assert "lamp-of-Ede" not in ada.open("devices").text

    provider.claims["organisations"] = []
    assert (Person(site).sign_in().status_code, ada.is_in) == (403, False)


@pytest.mark.parametrize(
    ("claims", "cause"),
    [
        ({"iss": "https://login.example.org"}, "iss"),
        ({"aud": "another-client"}, "aud"),
        ({"aud": [CLIENT_ID, "another-client"], "azp": "another-client"}, "azp"),
        ({"nonce": "of-another-sign-in"}, "nonce"),
        ({"nonce": None}, "nonce"),
        ({"exp": int(time.time()) - 120}, "expired"),
        ({"exp": None}, "exp"),
        ({"nbf": int(time.time()) + 86_400}, "not yet valid"),
        ({"sub": None}, "sub"),
        ({"sub": ""}, "sub"),
        ({"role": "owner"}, "no role"),
        ({"role": None}, "no role"),
        ({"role": {"admin": True}}, "no role"),
        ({"organisations": ["Nowhere", "ede", 7]}, "no organisation"),
        ({"organisations": None}, "no organisation"),
        ({"organisations": "*"}, "no organisation"),
    ],
)
def test_a_token_with_a_wrong_claim_is_refused_and_recorded(site, provider, claims, cause):
    provider.claims |= claims
    assert (person := Person(site)).sign_in().status_code in (401, 403)
    (done,) = newest_activity(site, 1)
    assert (person.is_in, account_of(site, provider), done.action) == (False, None, "failed to log in")
    assert cause in done.subject


@pytest.mark.parametrize("algorithm", ["none", "HS256"])
def test_a_token_that_is_unsigned_or_signed_with_our_own_secret_is_refused(site, provider, algorithm):
    provider.algorithm = algorithm
    assert ((person := Person(site)).sign_in().status_code, person.is_in) == (401, False)


def test_a_new_key_counts_at_once_and_a_withdrawn_or_forged_one_does_not(site, provider):
    first, second = provider.first_key, Key("second")
    outcomes = []
    for provider.signing_key, provider.published_keys in (
        (first, [first]),
        (second, [first, second]),
        (first, [second]),
        (Key("second"), [second]),
    ):
        outcomes.append(Person(site).sign_in().status_code)
    assert outcomes == [200, 200, 401, 401]


def test_an_answer_serves_only_the_browser_and_the_attempt_that_asked_for_it_and_only_once(site, provider):
    ada, eve = Person(site), Person(site)
    adas, second_tab, eves = ada.way_back(), ada.way_back(), eve.way_back()
    with_eves_code = f"{eves.partition('&state')[0]}&state={second_tab.partition('state=')[2]}"
    for wrong in (eves, adas + "x", adas.partition("&state")[0], adas + "%0D%0A;=", with_eves_code):
        assert (ada.get(wrong).status_code, ada.is_in) == (401, False)
    cookies = ada.cookies.copy()
    assert (ada.get(adas).status_code, ada.is_in) == (200, True)
    eve.cookies = cookies
    assert (eve.get(adas).status_code, eve.is_in) == (401, False)


def test_someone_who_cancels_at_the_provider_is_told_so(site, provider):
    back = (ada := Person(site)).way_back()
    answer = ada.get(back.replace("code=", "error=access_denied&was="))
    assert (answer.status_code, "provider says access_denied" in answer.text) == (401, True)


def test_claims_that_the_token_lacks_come_from_the_user_info_of_the_same_person(site, provider):
    provider.user_info = {"role": "admin", "organisations": "Arnhem"}
    provider.claims["organisations"] = None
    Person(site).sign_in()
    account = account_of(site, provider)
    assert (account["role"], account["organisations"]) == ("operator", ["Arnhem"])
    provider.user_info["sub"] = "someone else"
    assert Person(site).sign_in().status_code == 401


def test_a_name_at_the_provider_takes_over_no_account_and_gets_no_password(site, provider):
    add_account(site, name := provider.claims["preferred_username"], "admin")
    assert (eve := Person(site)).sign_in().ok
    local, theirs = (one for one in site.cli("operator", "list", "--json") if one["name"].split()[0] == name)
    assert (local["role"], local["organisations"], theirs["organisations"]) == ("admin", None, ["Ede"])
    assert eve.open("people").status_code == 403
    assert Person(site).submit("login", name=theirs["name"], password="").status_code == 401
    for command in (["password", theirs["name"]], ["update", theirs["name"], "--role", "admin"]):
        assert "comes from the OpenID provider" in site.try_cli("operator", *command).error


def test_groups_in_a_nested_claim_are_mapped_and_only_a_mapping_gives_the_whole_platform(new_site, provider):
    mapping = {
        "oidc_role_claim": "realm_access.roles",
        "oidc_roles": "lights-look=viewer, lights-boss=admin",
        "oidc_organisation_claim": "https://example.org/groups",
        "oidc_organisations": '{"cn=ede,ou=towns": "Ede", "cn=grid": "*"}',
    }
    site = new_site()
    site.add_organisation("Ede")
    site.serve(**provider.settings, **mapping)
    found = []
    for roles, groups in (
        (["admin"], ["cn=grid"]),
        (["lights-look"], ["Ede", "*"]),
        (["lights-look", "lights-boss"], ["cn=ede,ou=towns"]),
        (["lights-look"], ["cn=grid", "cn=ede,ou=towns"]),
    ):
        provider.claims |= {"realm_access": {"roles": roles}, "https://example.org/groups": groups}
        Person(site).sign_in()
        account = account_of(site, provider)
        found.append(account and (account["role"], account["organisations"]))
    assert found == [None, None, ("admin", ["Ede"]), ("viewer", None)]


def test_the_settings_in_the_manual_work(new_site, provider):
    lines = blocks("docs/accounts.md", "ini")[0].splitlines()
    stated = {
        name.removeprefix("OSGP_WS_").lower(): value for name, value in (line.split("=", 1) for line in lines)
    }
    site = new_site()
    site.add_organisation("MyCity")
    site.serve(**stated | provider.settings | {"public_url": None})
    provider.claims |= {"groups": ["mycity-lighting"], "realm_access": {"roles": ["lighting-admin"]}}
    assert "admin of MyCity" in Person(site).sign_in(next="/console/account").text


def test_with_passwords_off_and_the_provider_down_a_link_from_the_server_lets_in_once(new_site, provider):
    site = new_site()
    with_passwords = site.serve()
    site.node = site.serve(
        **provider.settings | {"oidc_issuer": f"http://127.0.0.1:{free_port()}"}, password_login=False
    )
    ada = Visitor(with_passwords.url, add_account(site, "ada", "admin").name)
    ada.log_in()
    ada.url = f"{site.node.url}/console/"
    assert (ada.is_in, 'name="password"' in ada.open("login").text) == (False, False)
    assert (ada.open("oidc/login").status_code, "ConnectError" in site.node.log) == (502, True)
    site.variables["public_url"] = site.node.url
    link = site.cli("operator", "link", ada.name)
    assert (ada.get(link).url, ada.is_in, Person(site).get(link).status_code) == (ada.url, True, 401)
    csrf = ada.open().text.partition('name="csrf" value="')[2][:64]
    refused = ada.post(
        ada.url + "login", {"csrf": csrf, "name": ada.name, "password": "correct horse battery"}
    )
    assert (refused.status_code, "switched off" in refused.text) == (403, True)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"oidc_issuer": "http://login.example.org", "oidc_client_id": "a"}, "expected https"),
        ({"oidc_issuer": "https://login.example.org"}, "needs both"),
        ({"oidc_roles": "bosses=owner"}, "OSGP_WS_OIDC_ROLES"),
        ({"oidc_organisations": "Ede"}, "expected VALUE=MEANING"),
        ({"oidc_organisations": "{"}, "OSGP_WS_OIDC_ORGANISATIONS"),
    ],
)
def test_a_wrong_setting_is_named_at_the_start(new_site, settings, cause):
    site = new_site()
    site.variables |= settings
    assert cause in site.try_cli("serve").error


def test_without_a_provider_its_routes_do_not_exist(sqlite_site):
    assert [Person(sqlite_site).open(f"oidc/{path}").status_code for path in ("login", "callback")] == [
        404,
        404,
    ]
