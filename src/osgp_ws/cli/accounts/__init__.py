"""The commands for organisations, operators and client certificates."""
