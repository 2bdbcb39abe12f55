"""Devices with their rights and keys, and choosing some of them."""
