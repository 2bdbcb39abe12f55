from datetime import UTC, datetime

import pytest

from osgp_ws.model.errors import Problem
from osgp_ws.model.messages.configuration import Configuration
from osgp_ws.soap.queue import request_files
from tests.support.soap import CURRENT, LEGACY, envelope

VALUES = {"DeviceIdentification": "?", "Configuration": {"NtpHost": "café"}}
BARE = "<Configuration{}>\r\n  <NtpHost>café</NtpHost> <!-- ours -->\r\n</Configuration>\r\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        *(envelope("SetConfigurationRequest", VALUES, "?", family) for family in (CURRENT, LEGACY)),
        *(BARE.format(f' xmlns="{family}configurationmanagement/2014/10"') for family in (CURRENT, LEGACY)),
        BARE.format(""),
    ],
)
def test_an_envelope_and_a_bare_element_give_the_same(text, encoding):
    assert request_files.read(text.encode(encoding)).configuration == Configuration(ntp_host="café")


def test_the_fields_may_come_in_any_order_but_a_list_keeps_its_own():
    fields = (
        "<SwitchingDelays>9</SwitchingDelays><DhcpEnabled>1</DhcpEnabled><SwitchingDelays>2</SwitchingDelays>"
    )
    found = request_files.read(f"<Configuration>{fields}</Configuration>".encode())
    assert found.configuration == Configuration(dhcp_enabled=True, switching_delays=[9, 2])


def test_an_envelopes_time_is_kept():
    text = envelope("SetConfigurationRequest", VALUES | {"scheduled_time": "2999-01-01T00:00:00Z"}, "?")
    assert request_files.read(text.encode()).scheduled_time == datetime(2999, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" \n", "empty"),
        ("<Configuration>", "not well-formed"),
        ("<a><Configuration/><Configuration/></a>", "one Configuration element"),
        ("<Configuration><Colour>red</Colour></Configuration>", "'Colour': This element is not expected"),
        ('<Configuration xmlns="urn:other"/>', "urn:other"),
    ],
)
def test_anything_else_is_refused_with_its_cause(text, cause):
    with pytest.raises(Problem, match=cause):
        request_files.read(text.encode())
