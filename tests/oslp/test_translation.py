from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from osgp_ws.model.messages import configuration as m
from osgp_ws.oslp import device_values, readings
from osgp_ws.oslp.translation import STANDARD, TLS
from tests.support import strategies


def payload(dialect, **configuration):
    stem, fields = dialect.request(
        m.SetConfigurationRequest(device_identification="d", configuration=m.Configuration(**configuration))
    )
    return dialect.encode(f"{stem}Request", **fields)


def read(dialect=STANDARD, stored=(), **fields):
    return readings.configuration(
        dialect, dialect.messages.GetConfigurationResponse(**fields), list(stored), 2026
    )


# Worked out from the field numbers and protobuf's encoding.
@pytest.mark.parametrize(
    ("configuration", "standard", "tls"),
    [
        ({}, "", ""),
        ({"dhcp_enabled": False}, "6800", "6800"),
        ({"communication_timeout": 15}, "700f", "88010f"),
        ({"astro_gate_sun_rise_offset": -15}, "a801870e", "c0011d"),
        ({"switching_delays": [1, 200]}, "b80101b801c801", "d00101d001c801"),
        ({"tls_port_number": 5}, "", "7805"),
        ({"ntp_host": "x"}, "", ""),
        ({"osgp_ip_address": "10.00.0.09"}, "8a01040a000009", "a201040a000009"),
    ],
)
def test_each_dialect_has_its_own_numbers_and_units(configuration, standard, tls):
    assert payload(STANDARD, **configuration).hex() == f"ca01{len(standard) // 2:02x}{standard}"
    assert payload(TLS, **configuration).hex() == f"ca01{len(tls) // 2:02x}{tls}"


def test_a_clock_change_is_taken_as_written():
    moment = datetime.fromisoformat("2016-10-30T02:00:00+02:00")
    assert (
        STANDARD.decode(
            payload(STANDARD, winter_time_details=moment)
        ).setConfigurationRequest.winterTimeDetails
        == "1060200"
    )


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("0460200", datetime(2026, 4, 26, 2, tzinfo=UTC)),
        ("0250000", datetime(2026, 2, 28, tzinfo=UTC)),
        ("1370100", None),
        ("", None),
    ],
)
def test_a_clock_rule_reads_as_the_last_such_weekday(rule, expected):
    assert read(summerTimeDetails=rule).summer_time_details == expected


def test_what_the_schema_forbids_is_left_out():
    relay = {"index": b"\x09", "address": b"\x01", "relayType": "LIGHT"}
    found = read(
        relayConfiguration={"addressMap": [relay]},
        daliConfiguration={"numberOfLights": b"\0"},
        deviceFixIpValue=b"\1\2\3\4",
        osgpPortNumber=0,
        timeSyncFrequency=2**32 - 1,
        astroGateSunRiseOffset=-90,
    )
    assert found.astro_gate_sun_rise_offset == -1
    left_out = (
        "relay_configuration",
        "dali_configuration",
        "device_fixed_ip",
        "osgp_port_number",
        "time_sync_frequency",
    )
    assert [getattr(found, name) for name in left_out] == [None] * 5


@given(strategies.configurations(), st.sampled_from([STANDARD, TLS]))
def test_a_configuration_survives_the_round_trip(given_values, dialect):
    command = m.SetConfigurationRequest(device_identification="d", configuration=given_values)
    response = dialect.encode("getConfigurationResponse", status="OK", **dialect.request(command)[1])
    reported = dialect.decode(response).getConfigurationResponse
    found = readings.configuration(dialect, reported, given_values.relay_configuration.relay_map, 2026)

    assert device_values.of(reported) == dialect.terms(given_values)
    assert not readings.contradicts(dialect, response)
    assert readings.contradicts(TLS if dialect is STANDARD else STANDARD, response)
    lossy = {"summer_time_details": None, "winter_time_details": None}
    assert replace(found, **lossy) == replace(given_values, **lossy)
    for name in lossy:
        assert f"{getattr(found, name):%m %a %H:%M}" == f"{getattr(given_values, name):%m %a %H:%M}"
        assert (getattr(found, name) + timedelta(days=7)).month != getattr(found, name).month


def test_dali_lights_are_read_without_those_that_the_schema_forbids():
    lights = [{"index": bytes([index]), "address": bytes([to])} for index, to in ((1, 7), (2, 0), (5, 9))]
    found = read(daliConfiguration={"numberOfLights": b"\2", "addressMap": lights}).dali_configuration
    assert found == m.DaliConfiguration(
        number_of_lights=2, index_address_map=[m.IndexAddressMap(index=1, address=7)]
    )


def test_bytes_that_are_no_message_show_no_dialect_and_are_described_in_hex():
    assert not readings.contradicts(STANDARD, b"\xff\xff")
    assert STANDARD.describe(b"\xff\xff").endswith("ffff")
