"""The order and the rate of a device's events."""
