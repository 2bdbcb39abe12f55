"""Plays GXF's worked cases: a device that answers as the case says, and the answer in the case's terms."""

import json
import re

import pytest

from osgp_ws.iec61850 import attributes
from osgp_ws.iec61850.attributes import Attribute, AttributeType
from osgp_ws.model.messages.configuration import RelayMap, RelayType
from tests.support import reference
from tests.support.soap import Fault

_STANDARD_ONLY = "getConfigurationRequest"


def each(file):
    """Every case as we mean it to go, on each protocol that it holds for."""
    path = reference.FOLDER / "spec" / file
    found = []
    for case in json.loads(path.read_text())["cases"] if path.exists() else [{"name": "none"}]:
        protocol = case.get("device", case).get("protocol")
        in_both = protocol == "oslp" and _STANDARD_ONLY not in json.dumps(case)
        for one in [protocol, "oslp-2016"] if in_both else [protocol]:
            found.append(pytest.param(_recommended(case), one, id=f"{case['name']}-{one}"))
    return pytest.mark.parametrize(("case", "protocol"), found)


def _recommended(case):
    better = case.get("recommended", {})
    if "iec61850" in better:
        better = better | {"iec61850": {"before": case["iec61850"]["before"]} | better["iec61850"]}
    return case | better


def relays(output_settings):
    return [
        RelayMap(index=one["externalId"], address=one["internalId"], relay_type=RelayType(one["relayType"]))
        for one in output_settings
    ]


def follow_script(lamp, exchanges):
    """Returns the payloads that it should then receive."""
    exchanges = [one for one in exchanges if "send" in one]
    replies = [
        lamp.dialect.decode(bytes.fromhex(one["reply"]["hex"])).ListFields()[0][1] for one in exchanges
    ]
    lamp.act = lambda *_: {field.name: value for field, value in replies.pop(0).ListFields()}
    return [bytes.fromhex(one["send"]["hex"]) for one in exchanges]


def attribute(name):
    return Attribute(name, AttributeType.TEXT)


def enabled_slots(get, fields=("day", "tOn", "tOnT", "tOff", "tOffT", "minOnPer", "srBefWd", "srAftWd")):
    """From a function that gives a controller's value by name."""
    slots = [f"XSWC{relay}.Sche[CF].sche{n}" for relay in attributes.POSITIONS for n in range(1, 65)]
    return {
        re.sub(r"Sche\[CF\]\.", "", slot): {field: get(f"{slot}.{field}") for field in fields}
        for slot in slots
        if get(f"{slot}.enable")
    }


def as_read(value):
    """A case's values as our client reads them: all text, and a list only where a name repeats."""
    if isinstance(value, dict):
        return {name: as_read(one) for name, one in value.items() if name != "xsi:type" and one != []}
    if isinstance(value, list):
        return as_read(value[0]) if len(value) == 1 else list(map(as_read, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def outcome(client, operation, request):
    """What the poll says in the end. The cases leave out the elements that are empty."""
    uid = client.call(operation, **request)["AsyncResponse"]["CorrelationUid"]
    try:
        return _filled(client.result(uid, operation))
    except Fault as fault:
        return {fault.kind: _filled(fault.detail)}


def _filled(values):
    return {name: value for name, value in values.items() if value != ""}
