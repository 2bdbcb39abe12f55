"""The commands that import and export a fleet."""
