"""Fleets in and out: as CSV and workbooks, and from GXF's databases."""
