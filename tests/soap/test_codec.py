import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from osgp_ws.model import stored
from osgp_ws.model.messages.configuration import SetConfigurationRequest
from osgp_ws.soap.wire import codec, contract, documents
from tests.support import soap, strategies


@pytest.mark.slow
@given(
    strategies.configurations(ntp_host=strategies.xml_text),
    st.none() | strategies.moments,
    st.sampled_from(contract.FAMILIES),
)
def test_a_message_survives_xml_and_the_store(configuration, moment, family):
    message = SetConfigurationRequest(
        device_identification="d", configuration=configuration, scheduled_time=moment
    )
    element = documents.parse(codec.write(message, family).encode())
    soap.assert_valid(element)
    found = stored.load(
        SetConfigurationRequest, stored.dump(codec.read(element, SetConfigurationRequest, family))
    )
    assert found == message
    assert (
        found.configuration.summer_time_details.utcoffset() == configuration.summer_time_details.utcoffset()
    )


@given(st.text(st.characters()))
def test_any_text_stays_one_text(text):
    element = etree.fromstring(f"<a>{codec.escape(text)}</a>")
    assert len(element) == 0
    assert all(ours in (theirs, "\ufffd") for ours, theirs in zip(element.text or "", text, strict=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2026-03-29T02:00:00-03:30", "2026-03-29T02:00:00-03:30"),
        ("2026-03-29T02:00:00-00:30", "2026-03-29T02:00:00-00:30"),
        ("2026-03-29T02:00:59.9999999+14:00", "2026-03-29T02:00:59.999999+14:00"),
        ("2026-12-31T24:00:00Z", "2027-01-01T00:00:00+00:00"),
        ("2026-03-29T02:00:00.5", "2026-03-29T02:00:00.500000+00:00"),
    ],
)
def test_a_date_time_keeps_its_own_offset(text, expected):
    assert codec.read_date_time(text).isoformat() == expected
