"""Fleets in and out, as CSV."""
