"""Imported values for which the schemas have no room. The client holds every answer against xsd/."""

import json

import pytest

from tests.support import workbooks
from tests.support.site import OWNER, unique


def as_csv(rows):
    return "\n".join("\t".join(row) for row in rows).encode()


@pytest.mark.parametrize(("suffix", "write"), [("csv", as_csv), ("xlsx", workbooks.xlsx)])
@pytest.mark.parametrize("domains", ["", ";", "SMART_METERING;"])
def test_an_organisation_without_a_domain_is_shown_in_the_common_one(site, tmp_path, suffix, write, domains):
    name, file = unique("town"), tmp_path / f"organisations.{suffix}"
    file.write_bytes(write([["organisation_identification", "domains", "name"], [name, domains, "Town"]]))
    site.cli("device", "import", file)
    shown = site.client.call("FindOrganisation", OrganisationIdentification=name)["Organisation"]
    assert shown["Domains"] == "COMMON"
    assert site.client_for(name).call("FindAllOrganisations") == {"Organisations": shown}


@pytest.mark.parametrize(
    ("status", "shown"),
    [
        ({"index": 2**31}, None),
        ({"index": -(2**31) - 1}, None),
        (
            {"last_known_state_time": "2024-01-02T12:00:00+15:00"},
            {"LastKnownStateTime": "2024-01-01T21:00:00.000Z"},
        ),
        (
            {"index": 2, "last_switching_event_time": "2024-01-02T12:00:00-20:00"},
            {"Index": "2", "LastSwitchingEventTime": "2024-01-03T08:00:00.000Z"},
        ),
    ],
)
def test_a_relay_status_is_shown_as_the_schema_allows(site, tmp_path, status, shown):
    name, file = unique("lamp"), tmp_path / "devices.xlsx"
    file.write_bytes(workbooks.xlsx([["device", "relay_statuses"], [name, json.dumps([status])]]))
    site.cli("device", "import", file, "--owner", OWNER, "--protocol", "oslp")
    wanted = {"DeviceIdentification": name, "HasTechnicalInstallation": False}
    assert site.client.call("FindDevices", DeviceFilter=wanted)["Devices"].get("RelayStatuses") == shown
