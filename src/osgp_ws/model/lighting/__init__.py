"""Relays, the evidence on how they stand, and schedules."""
