"""The five exchanges of GXF's documentation, with its values. Their addresses are data, which nothing connects to."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from osgp_ws.examples.names import DOCUMENTED_CONTROLLER, DOCUMENTED_DEVICE
from osgp_ws.model.messages import configuration as soap
from osgp_ws.model.messages.devices import EventNotificationType, SetEventNotificationsRequest
from osgp_ws.model.queue.requests import Command
from osgp_ws.soap.wire.contract import CURRENT, LEGACY, Family


class Exchange(NamedTuple):
    title: str
    family: Family
    request: Command


def _relays(count: int) -> soap.RelayConfiguration:
    """Returns a tariff relay, followed by light relays."""
    kinds = [soap.RelayType.TARIFF] + [soap.RelayType.LIGHT] * (count - 1)
    return soap.RelayConfiguration(
        relay_map=[soap.RelayMap(index=n, address=n, relay_type=kind) for n, kind in enumerate(kinds, 1)]
    )


def _link(master: int, controlled: list[int]) -> soap.RelayMatrix:
    return soap.RelayMatrix(
        master_relay_index=master,
        master_relay_on=True,
        indices_of_controlled_relays_on=controlled,
        indices_of_controlled_relays_off=controlled,
    )


_FOR_OSLP = soap.Configuration(
    light_type=soap.LightType.RELAY,
    relay_configuration=_relays(4),
    preferred_link_type=soap.LinkType.ETHERNET,
    time_sync_frequency=864000,
    device_fixed_ip=soap.DeviceFixedIp(
        ip_address="192.168.0.110", net_mask="255.255.255.0", gate_way="192.168.0.1"
    ),
    dhcp_enabled=False,
    tls_enabled=False,
    tls_port_number=1234,
    common_name_string="TLS Test",
    communication_timeout=15,
    communication_number_of_retries=2,
    communication_pause_time_between_connection_trials=120,
    osgp_ip_address="192.168.100.42",
    osgp_port_number=12122,
    test_button_enabled=False,
    automatic_summer_timing_enabled=False,
    astro_gate_sun_rise_offset=-15,
    astro_gate_sun_set_offset=15,
    switching_delays=[100, 200, 300, 400],
    relay_linking=[_link(1, [1, 2, 3, 4]), _link(2, [3])],
    relay_refreshing=True,
    summer_time_details=datetime.fromisoformat("2016-03-27T01:00+01:00"),
    winter_time_details=datetime.fromisoformat("2016-10-30T02:00+02:00"),
)
_WITH_RETIRED_FIELDS = replace(
    _FOR_OSLP,
    short_term_history_interval_minutes=15,
    meter_type=soap.MeterType.PULSE,
    long_term_history_interval=1,
    long_term_history_interval_type=soap.LongTermIntervalType.DAYS,
)
_FOR_IEC61850 = soap.Configuration(
    light_type=soap.LightType.RELAY,
    relay_configuration=_relays(3),
    preferred_link_type=soap.LinkType.ETHERNET,
    time_sync_frequency=1440,
    device_fixed_ip=soap.DeviceFixedIp(
        ip_address="192.168.0.110", net_mask="255.255.0.0", gate_way="192.168.0.1"
    ),
    dhcp_enabled=True,
    osgp_ip_address="168.63.97.65",
    osgp_port_number=50003,
    ntp_host="0.nl.pool.ntp.org",
    ntp_enabled=True,
    ntp_sync_interval=1440,
    automatic_summer_timing_enabled=True,
    astro_gate_sun_rise_offset=0,
    astro_gate_sun_set_offset=0,
    summer_time_details=datetime.fromisoformat("2019-03-30T23:00Z"),
    winter_time_details=datetime.fromisoformat("2018-10-27T22:00Z"),
)

EXCHANGES = [
    Exchange(
        "SetConfiguration in the alliander.com namespaces",
        LEGACY,
        soap.SetConfigurationRequest(
            device_identification=DOCUMENTED_DEVICE, configuration=_WITH_RETIRED_FIELDS
        ),
    ),
    Exchange(
        "SetConfiguration on OSLP",
        CURRENT,
        soap.SetConfigurationRequest(device_identification=DOCUMENTED_DEVICE, configuration=_FOR_OSLP),
    ),
    Exchange(
        "SwitchConfiguration",
        CURRENT,
        soap.SwitchConfigurationRequest(device_identification=DOCUMENTED_DEVICE, configuration_bank=1),
    ),
    Exchange(
        "SetEventNotifications in the alliander.com namespaces",
        LEGACY,
        SetEventNotificationsRequest(
            device_identification=DOCUMENTED_DEVICE, event_notifications=list(EventNotificationType)
        ),
    ),
    Exchange(
        "SetConfiguration on IEC 61850",
        CURRENT,
        soap.SetConfigurationRequest(
            device_identification=DOCUMENTED_CONTROLLER, configuration=_FOR_IEC61850
        ),
    ),
]
