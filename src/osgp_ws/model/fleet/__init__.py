"""Devices, their keys and their firmware."""
