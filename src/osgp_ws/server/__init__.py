"""Puts the parts together under gunicorn."""
