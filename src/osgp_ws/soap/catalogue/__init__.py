"""The operations on manufacturers, models and firmware files."""
