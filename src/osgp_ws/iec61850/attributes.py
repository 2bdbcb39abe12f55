"""The part of the controller's data model that we use (Kaifa AS101, contract SWDevice-010805)."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from typing import NamedTuple

LOGICAL_DEVICE = "SWDeviceGenericIO"
RELAY_COUNT = 4
SLOT_COUNT = 64

Value = bool | int | float | str | datetime


class AttributeType(Enum):
    BOOLEAN = auto()
    SIGNED = auto()
    UNSIGNED = auto()
    FLOAT = auto()
    TEXT = auto()
    TIME = auto()
    BYTES = auto()
    # Written as a whole Oper structure, and read from its status value.
    CONTROL = auto()
    # The same, but on or off.
    SWITCH = auto()


@dataclass(frozen=True)
class Attribute:
    name: str
    kind: AttributeType
    # Bits for a number, characters for a text.
    size: int = 0

    def objection(self, value: Value) -> str | None:
        """Says why a value does not fit this attribute, if it does not.

        Neither the device nor the library checks: they cut or garble what does not fit.
        """
        if isinstance(value, str):
            if not (value.isascii() and value.isprintable()):
                return f"must be printable ASCII for {self.name}"
            if len(value) > self.size:
                return f"is longer than the {self.size} characters of {self.name}"
        elif isinstance(value, int) and self.kind in (AttributeType.SIGNED, AttributeType.UNSIGNED):
            lowest = -(2 ** (self.size - 1)) if self.kind is AttributeType.SIGNED else 0
            if not lowest <= value < lowest + 2**self.size:
                return f"must be from {lowest} to {lowest + 2**self.size - 1} for {self.name}"
        return None


RELAY_TYPES = {
    n: Attribute(f"XSWC{n}.SwType[CO].Oper.ctlVal", AttributeType.CONTROL) for n in range(1, RELAY_COUNT + 1)
}
POSITIONS = {n: Attribute(f"XSWC{n}.Pos[CO].Oper.ctlVal", AttributeType.SWITCH) for n in RELAY_TYPES}
OPERABLE = {n: Attribute(f"XSWC{n}.CfSt[CF].enbOper", AttributeType.BOOLEAN) for n in RELAY_TYPES}
SENSOR = Attribute("CSLC.Sensor[CO].Oper.ctlVal", AttributeType.SWITCH)
SERVER_ADDRESS = Attribute("CSLC.Reg[CF].svrAddr", AttributeType.TEXT, 64)
SERVER_PORT = Attribute("CSLC.Reg[CF].svrPort", AttributeType.SIGNED, 32)
KEEPS_REGISTERING = Attribute("CSLC.Reg[CF].ntfEnb", AttributeType.BOOLEAN)
SUNRISE_OFFSET = Attribute("CSLC.SWCf[CF].adRiseOft", AttributeType.SIGNED, 16)
SUNSET_OFFSET = Attribute("CSLC.SWCf[CF].adSetOft", AttributeType.SIGNED, 16)
LIGHT_TYPE = Attribute("CSLC.SWCf[CF].LT", AttributeType.TEXT, 64)
CURRENT_TIME = Attribute("CSLC.Clock[CF].curT", AttributeType.TIME)
SYNC_PERIOD = Attribute("CSLC.Clock[CF].syncPer", AttributeType.UNSIGNED, 16)
DST_ENABLED = Attribute("CSLC.Clock[CF].enbDst", AttributeType.BOOLEAN)
DST_BEGIN = Attribute("CSLC.Clock[CF].dstBegT", AttributeType.TEXT, 255)
DST_END = Attribute("CSLC.Clock[CF].dstEndT", AttributeType.TEXT, 255)
NTP_ENABLED = Attribute("CSLC.Clock[CF].enbNtpC", AttributeType.BOOLEAN)
NTP_SERVER = Attribute("CSLC.Clock[CF].ntpSvrA", AttributeType.TEXT, 255)
DHCP_ENABLED = Attribute("CSLC.IPCf[CF].enbDHCP", AttributeType.BOOLEAN)
IP_ADDRESS = Attribute("CSLC.IPCf[CF].ipAddr", AttributeType.TEXT, 32)
NET_MASK = Attribute("CSLC.IPCf[CF].netmask", AttributeType.TEXT, 32)
GATEWAY = Attribute("CSLC.IPCf[CF].gateway", AttributeType.TEXT, 32)
LONGITUDE = Attribute("CSLC.Atnm[CF].lon", AttributeType.FLOAT)
LATITUDE = Attribute("CSLC.Atnm[CF].lat", AttributeType.FLOAT)
CERTIFICATE_URL = Attribute("CSLC.CARepl[CF].url", AttributeType.TEXT, 255)
CERTIFICATE_START = Attribute("CSLC.CARepl[CF].startT", AttributeType.TIME)
EVENT_FILTER = Attribute("CSLC.EvnBuf[CF].enbEvnType", AttributeType.TEXT, 32)
REPORTS_ENABLED = Attribute("LLN0.evn_rpn01[BR].RptEna", AttributeType.BOOLEAN)
NEWEST_REPORT = Attribute("LLN0.evn_rpn01[BR].EntryID", AttributeType.BYTES)
PURGE_REPORTS = Attribute("LLN0.evn_rpn01[BR].PurgeBuf", AttributeType.BOOLEAN)
REBOOT = Attribute("CSLC.RbOper[CO].Oper.ctlVal", AttributeType.SWITCH)


class Module(NamedTuple):
    url: Attribute
    start: Attribute
    version: Attribute


FIRMWARE = {
    module: Module(
        Attribute(f"CSLC.{name}[CF].url", AttributeType.TEXT, 255),
        Attribute(f"CSLC.{name}[CF].startT", AttributeType.TIME),
        Attribute(f"CSLC.{name}[ST].curVer", AttributeType.TEXT, 32),
    )
    for module, name in (("FUNCTIONAL", "FuncFwDw"), ("SECURITY", "ScyFwDw"))
}

# In GXF's order of writing. The network settings come last, since they can end the connection.
CONFIGURATION = (
    *RELAY_TYPES.values(),
    *(SERVER_ADDRESS, SERVER_PORT, SUNRISE_OFFSET, SUNSET_OFFSET, LIGHT_TYPE),
    *(SYNC_PERIOD, DST_ENABLED, DST_BEGIN, DST_END, NTP_ENABLED, NTP_SERVER),
    *(DHCP_ENABLED, IP_ADDRESS, NET_MASK, GATEWAY),
)

# A slot of a relay's schedule, in wire order. A text follows them, which we leave alone.
SLOT_FIELDS = {
    "enable": (AttributeType.BOOLEAN, 0),
    "day": (AttributeType.SIGNED, 32),
    "tOn": (AttributeType.SIGNED, 32),
    "tOnT": (AttributeType.SIGNED, 8),
    "tOff": (AttributeType.SIGNED, 32),
    "tOffT": (AttributeType.SIGNED, 8),
    **dict.fromkeys(
        ("minOnPer", "minOffPer", "srBefWd", "srAftWd", "igBefWd", "igAftWd"), (AttributeType.UNSIGNED, 16)
    ),
}


def slot_field(address: int, slot: int, name: str) -> Attribute:
    """Returns the attribute for one field of one slot of a relay's schedule. Both numbers count from 1."""
    return Attribute(f"XSWC{address}.Sche[CF].sche{slot}.{name}", *SLOT_FIELDS[name])
