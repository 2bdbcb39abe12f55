"""Organisations and their rights."""
