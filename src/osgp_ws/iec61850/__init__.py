"""IEC 61850 controllers, reached over MMS."""
