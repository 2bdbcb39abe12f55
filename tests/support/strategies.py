"""Hypothesis strategies for values that the contract allows."""

from datetime import UTC, datetime, timedelta, timezone

from hypothesis import strategies as st

from osgp_ws.model.messages import configuration as m

xml_text = st.text(
    st.characters(min_codepoint=32, max_codepoint=0xD7FF) | st.sampled_from("\t\n\r<&>\"'😀"), max_size=20
)
addresses = st.ip_addresses(v=4).map(str)
counts = st.integers(0, 2**31 - 1)
zones = st.just(UTC) | st.integers(-14 * 60, 14 * 60).map(
    lambda minutes: timezone(timedelta(minutes=minutes))
)
moments = st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1), timezones=zones).map(  # noqa: DTZ001
    lambda moment: moment.replace(microsecond=moment.microsecond // 1000 * 1000, fold=0)
)
_indexes = st.lists(st.integers(1, 4), max_size=4)


def relays(highest_address=255):
    relay = st.builds(
        m.RelayMap, index=st.integers(1, 6), address=st.integers(1, highest_address), alias=st.none()
    )
    distinct = st.lists(relay, min_size=1, max_size=4, unique_by=(lambda r: r.index, lambda r: r.address))
    return distinct.map(lambda found: m.RelayConfiguration(relay_map=sorted(found, key=lambda r: r.index)))


def configurations(**fields):
    return st.builds(
        m.Configuration,
        **{
            "light_type": st.just(m.LightType.RELAY),
            "relay_configuration": relays(),
            "preferred_link_type": st.none() | st.sampled_from(m.LinkType),
            "time_sync_frequency": counts,
            "device_fixed_ip": st.none()
            | st.builds(m.DeviceFixedIp, ip_address=addresses, net_mask=addresses, gate_way=addresses),
            "dhcp_enabled": st.booleans(),
            "communication_timeout": counts,
            "communication_number_of_retries": counts,
            "communication_pause_time_between_connection_trials": counts,
            "osgp_ip_address": st.none() | addresses,
            "osgp_port_number": st.none() | st.integers(1, 65535),
            "test_button_enabled": st.booleans(),
            "automatic_summer_timing_enabled": st.booleans(),
            "astro_gate_sun_rise_offset": st.integers(-32768, 32767),
            "astro_gate_sun_set_offset": st.integers(-32768, 32767),
            "switching_delays": st.lists(counts, max_size=4),
            "relay_linking": st.lists(
                st.builds(
                    m.RelayMatrix,
                    master_relay_index=st.integers(1, 4),
                    indices_of_controlled_relays_on=_indexes,
                    indices_of_controlled_relays_off=_indexes,
                ),
                max_size=3,
            ),
            "relay_refreshing": st.booleans(),
            "summer_time_details": moments,
            "winter_time_details": moments,
        }
        | fields,
    )
