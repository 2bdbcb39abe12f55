"""Connections, transactions and wake-ups: all that differs between SQLite and PostgreSQL."""
