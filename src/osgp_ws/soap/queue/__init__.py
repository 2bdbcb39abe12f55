"""Accepting requests, polls, notifications and the message log."""
