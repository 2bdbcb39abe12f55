"""Firmware: the catalogue, downloads, and following each update until the version is known."""
