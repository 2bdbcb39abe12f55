"""Messages made by GXF's own classes."""

import pytest
from lxml import etree

from osgp_ws.model.errors import Refusal
from osgp_ws.model.fleet import keys
from osgp_ws.model.messages.configuration import GetConfigurationResponse, SetConfigurationRequest
from osgp_ws.model.protocols.device_values import ConfigurationReading
from osgp_ws.operations.configuration import GET_CONFIGURATION, SET_CONFIGURATION
from osgp_ws.oslp import envelope, readings
from osgp_ws.oslp.sequence import Window
from osgp_ws.oslp.translation import STANDARD, TLS
from osgp_ws.soap.wire import codec, contract
from tests.support import reference, soap

pytestmark = reference.needed

DIALECTS = {"standard": [STANDARD], "tls": [TLS], "both": [STANDARD, TLS]}


def as_vector(message):
    def convert(field, value):
        if field.message_type:
            return as_vector(value)
        return (
            field.enum_type.values_by_number[value].name
            if field.enum_type
            else value.hex()
            if isinstance(value, bytes)
            else value
        )

    return {
        field.name: [convert(field, item) for item in value] if field.is_repeated else convert(field, value)
        for field, value in message.ListFields()
    }


def as_fields(descriptor, decoded):
    def convert(field, value):
        if field.message_type:
            return as_fields(field.message_type, value)
        return bytes.fromhex(value) if field.type == field.TYPE_BYTES else value

    fields = descriptor.fields_by_name
    return {
        name: [convert(fields[name], item) for item in value]
        if isinstance(value, list)
        else convert(fields[name], value)
        for name, value in decoded.items()
    }


def as_elements(configuration):
    relays = configuration.get("RelayConfiguration")
    return configuration | {"RelayConfiguration": {"RelayMap": relays} if relays else None}


@reference.each("payloads")
def test_a_payload_decodes_and_encodes_byte_for_byte(vector):
    for dialect in DIALECTS[vector["dialect"]]:
        assert as_vector(dialect.decode(bytes.fromhex(vector["hex"]))) == vector["decoded"]
        if not vector.get("decode_only"):
            ((name, fields),) = as_fields(dialect.messages.Message.DESCRIPTOR, vector["decoded"]).items()
            assert dialect.encode(name, **fields).hex() == vector["hex"]


@reference.each("envelopes")
def test_an_envelope_is_judged_as_the_vector_says(vector):
    data, pair = bytes.fromhex(vector["hex"]), reference.VECTORS["keys"][vector["verify_with"]]
    public_key, parsed = keys.read_public(pair["public_spki_der_base64"]), envelope.parse(data)
    assert (parsed is not None and parsed.is_signed_by(public_key)) == vector["valid"]
    if "decoded" in vector:
        assert (parsed.sequence_number, parsed.device_uid.hex()) == (
            vector["sequence_number"],
            vector["device_uid_hex"],
        )
        assert as_vector(DIALECTS[vector["dialect"]][0].decode(parsed.payload)) == vector["decoded"]
        ours = parsed.seal(keys.read_private(bytes.fromhex(pair["private_pkcs8_der_hex"])))
        assert ours[128:] == data[128:]
        assert envelope.parse(ours).is_signed_by(public_key)


@reference.each("soap_to_oslp")
def test_soap_values_give_gxfs_payload(vector):
    values = {"DeviceIdentification": "d", "Configuration": as_elements(vector["configuration"])}
    element = etree.fromstring(soap.envelope("SetConfigurationRequest", values, "org"))[1][0]
    command = codec.read(element, SetConfigurationRequest, contract.CURRENT)
    if vector.get("gxf_fails") or "GXF bug" in vector.get("note", ""):
        with pytest.raises(Refusal, match="VALIDATION_ERROR"):
            SET_CONFIGURATION.check_values(command)
    else:
        stem, fields = STANDARD.request(command)
        assert STANDARD.encode(f"{stem}Request", **fields).hex() == vector["hex"]


@reference.each("oslp_to_soap")
def test_a_response_gives_gxfs_values_except_where_gxf_is_wrong(vector):
    reported = STANDARD.decode(bytes.fromhex(vector["hex"])).getConfigurationResponse
    found = ConfigurationReading(readings.configuration(STANDARD, reported, [], vector["year"]), {})
    response = GetConfigurationResponse(result="OK", **GET_CONFIGURATION.poll.fields(found, False))
    element = etree.fromstring(codec.write(response, contract.CURRENT))
    soap.assert_valid(element)
    ours = soap.as_values(element)["Configuration"]
    if vector.get("gxf_fails"):
        assert ours["SummerTimeDetails"] == "2026-04-26T02:00:00.000Z"
        return
    expected = as_elements(vector["configuration"])
    if "awkward" in vector["name"]:
        expected["RelayConfiguration"] = {"RelayMap": {"Index": 2, "Address": 200, "RelayType": "LIGHT"}}
    assert ours == soap.as_values(etree.fromstring(f'<x xmlns:m="m">{soap.as_xml(expected)}</x>'))


@reference.each("sequence_windows")
def test_the_window_admits_exactly_gxfs_numbers(vector):
    assert [n for n in range(65536) if Window().accepts(vector["stored"], n)] == vector["accepted"]


@pytest.mark.parametrize(("name", "speaker", "other"), [("tls", TLS, STANDARD), ("standard", STANDARD, TLS)])
def test_a_response_betrays_its_dialect(name, speaker, other):
    payload = reference.payload(f"get_configuration_response_{name}")
    assert readings.contradicts(other, payload)
    assert not readings.contradicts(speaker, payload)
