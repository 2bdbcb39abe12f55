"""IEC 61850 controllers, reached over MMS."""

PROTOCOL_NAME = "iec61850"
