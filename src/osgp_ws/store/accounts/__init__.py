"""Organisations, and the record of who did what."""
