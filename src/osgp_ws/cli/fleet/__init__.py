"""The commands for devices and platform keys."""
