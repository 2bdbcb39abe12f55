"""Alarms: what opens and ends them, how operators handle them, and how subscribers are told."""
