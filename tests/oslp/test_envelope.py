import pytest
from hypothesis import given
from hypothesis import strategies as st

from osgp_ws.model.fleet import keys
from osgp_ws.oslp import envelope, wire
from osgp_ws.oslp.envelope import Envelope
from osgp_ws.oslp.sequence import Window
from osgp_ws.runtime.tcp import Connection

KEY = keys.generate()
UID = bytes(range(12))


def test_the_layout_is_signature_number_uid_length_payload():
    data = Envelope(0x1234, UID, b"abc").seal(KEY)
    assert data[0] == 0x30
    assert set(data[data[1] + 2 : 128]) == {0}
    assert data[128:] == b"\x12\x34" + UID + b"\x00\x03abc"


def test_a_signature_that_ends_in_zero_verifies():
    sealed = (Envelope(1, UID, b"").seal(KEY) for _ in range(20_000))
    data = next(one for one in sealed if one[one[1] + 1] == 0)
    assert envelope.parse(data).is_signed_by(KEY.public_key())


def test_changing_any_signed_byte_or_the_signature_spoils_it():
    data = Envelope(7, UID, b"payload").seal(KEY)
    for position in [*range(data[1] + 2), *range(128, len(data))]:
        spoilt = envelope.parse(data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :])
        assert spoilt is None or not spoilt.is_signed_by(KEY.public_key()), position


@given(
    st.integers(0, 65535), st.binary(min_size=12, max_size=12), st.binary(max_size=60), st.binary(max_size=5)
)
async def test_a_frame_split_at_any_byte_reads_the_same(number, uid, payload, trailing):
    data = Envelope(number, uid, payload).seal(KEY)
    for cut in range(len(data) + 1):
        connection = Connection(wire.parse)
        connection.data_received(data[:cut])
        connection.data_received(data[cut:] + trailing)
        received = await connection.receive()
        assert (received.sequence_number, received.device_uid, received.payload) == (number, uid, payload)
        assert cut == len(data) or envelope.parse(data[:cut]) is None


@pytest.mark.parametrize("stored", [0, 3, 40000, 65535])
def test_the_window_reaches_five_back_and_seven_on(stored):
    def admitted(window):
        return [step for step in range(-20, 20) if window.accepts(stored, (stored + step) % 65536)]

    assert admitted(Window()) == list(range(-5, 8))
    assert admitted(Window(forward_only=True)) == list(range(1, 8))
