"""Requests: their states, their intents, and the organisations' shares."""
