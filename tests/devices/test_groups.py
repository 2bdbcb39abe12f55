import pytest
from hypothesis import given
from hypothesis import strategies as st

from osgp_ws.devices import groups as group_edits
from osgp_ws.model.accounts.scope import WHOLE_PLATFORM
from osgp_ws.store.fleet import groups, membership
from osgp_ws.store.fleet.groups import DeviceGroup
from tests.support.site import OWNER, unique

PLACES = {
    "a": ("North", "Arnhem"),
    "b": ("north", "Rheden"),
    "c": ("Harbour", "Arnhem"),
    "d": (None, "Arnhem"),
}


@pytest.fixture
def town(new_site, database):
    site = new_site(database)
    for name, (district, municipality) in PLACES.items():
        site.add_record(name, district=district, container_municipality=municipality)
    site.add_record("foreign", site.add_organisation(), district="North")
    return site


def members(site, name):
    shown = site.cli("group", "show", name, "--org", OWNER, "--json")
    (listed,) = (one for one in site.cli("group", "list", "--json") if one["name"] == shown["name"])
    in_list = site.cli("device", "list", "--group", name, "--json")
    assert listed["size"] == len(shown["devices"])
    assert [one["identification"] for one in in_list] == shown["devices"]
    return "".join(shown["devices"])


def add(site, name, *options):
    return site.cli("group", "add", name, "--org", OWNER, *options)


def test_a_rule_takes_several_values_and_follows_the_fleet(town):
    add(town, "Edge", "--where", "district=north", "--where", "district=H*")
    add(town, "Both", "--where", "district=north", "--where", "municipality=Arnhem")
    add(town, "Then", "--where", "district=north", "--fixed")
    add(town, "Nobody", "--where", "district=South")
    assert [members(town, name) for name in ("edge", "Both", "Then", "Nobody")] == ["abc", "a", "ab", ""]
    town.cli("device", "update", "d", "--set", "district=North")
    town.cli("device", "remove", "a")
    assert [members(town, name) for name in ("Edge", "Both", "Then")] == ["bcd", "d", "b"]


def test_a_list_comes_from_a_file_and_can_be_amended(town):
    (file := town.folder / "list.csv").write_bytes("device;note\r\nc;x\r\na;y\r\nc;z\r\n".encode("utf-8-sig"))
    add(town, "Market", "--devices", file)
    assert members(town, "Market") == "ac"
    town.cli("group", "update", "Market", "--add", "d", "--drop", "a", "--name", "Café  <b>")
    assert members(town, "café <b>") == "cd"
    town.cli("group", "update", "Café <b>", "--org", OWNER, "--where", "district=North")
    add(town, "Copy", "--group", "Café <b>")
    town.cli("device", "update", "b", "--set", "district=")
    assert (members(town, "Café <b>"), members(town, "Copy")) == ("a", "ab")


def test_a_device_on_which_the_organisation_has_lost_its_right_is_no_member(town):
    town.cli("device", "grant", "foreign", OWNER, "AD_HOC")
    add(town, "G", "a", "foreign")
    town.cli("device", "revoke", "foreign", OWNER, "AD_HOC")
    assert members(town, "G") == "a"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["New", "a", "nobody"], f"{OWNER} has no device 'nobody'"),
        (["New", "a", "foreign"], f"{OWNER} has no device 'foreign'"),
        (["New"], "name the devices"),
        (["New", "--where", "colour=red"], "is no filter"),
        (["New", "--where", f"district={'x' * 256}"], "at most 255 characters"),
        (["New", "a", "--where", "district=North"], "not by both"),
        (["New", "--group", "Other"], "there is no group 'Other'"),
        (["taken", "a"], "there is a group 'Taken' already"),
        (["two\u202elines", "a"], "is no name"),
    ],
)
def test_a_group_that_cannot_be_made_is_refused_whole(town, arguments, cause):
    add(town, "Taken", "b")
    assert cause in town.try_cli("group", "add", *arguments, "--org", OWNER).error
    assert [one["name"] for one in town.cli("group", "list", "--json")] == ["Taken"]


def test_a_group_chooses_devices_wherever_a_list_does(town):
    add(town, "North", "--where", "district=North")
    add(town, "C", "c")
    chosen = ("--org", OWNER, "--group", "North", "--json")
    (change := town.folder / "change.xml").write_text(
        "<Configuration><DhcpEnabled>true</DhcpEnabled></Configuration>"
    )
    for command in (("lights", "on"), ("drift", "read"), ("rollout", "start", change, "--dry-run")):
        assert [one["device"] for one in town.cli(*command, *chosen)["devices"]] == ["a", "b"]
    narrowed = town.cli("lights", "off", *chosen, "--group", "C", "--where", "municipality=Arnhem")
    assert [one["device"] for one in narrowed["devices"]] == ["a", "c"]


_TEXTS = st.text("aAéÉß[]*?.\\^$-! \n", max_size=5)


def test_the_server_and_the_database_agree_on_who_meets_a_rule(site):
    owner = site.add_organisation()
    name = site.add_record(unique("ruled"), owner)
    device_id = site.device(name).id
    site.cli("group", "add", "G", "--org", owner, "--where", "alias=*")
    stored = site.query(groups.get, WHOLE_PLATFORM, "G", owner)
    outcomes = set()

    @given(
        _TEXTS | st.none(),
        st.lists(_TEXTS.filter(bool) | st.just("*"), min_size=1, max_size=2),
        st.booleans(),
    )
    def agree(alias, patterns, is_own_alias):
        site.change(name, alias=alias)
        rule = {"alias": [alias.swapcase()] if is_own_alias and alias else patterns}
        group = DeviceGroup(stored.id, stored.organisation_id, owner, "G", rule)
        is_member = bool(site.query(membership.group_ids_by_device, [group], [device_id]))
        assert is_member == (site.query(group_edits.member_names, group) == [name])
        outcomes.add(is_member)

    agree()
    assert outcomes == {True, False}
