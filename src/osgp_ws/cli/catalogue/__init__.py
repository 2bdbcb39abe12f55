"""The commands for models and firmware files."""
