"""Checks what was read against our own tables, and stores it as a bulk job."""
