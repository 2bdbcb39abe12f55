"""The map, and switching the lights."""
