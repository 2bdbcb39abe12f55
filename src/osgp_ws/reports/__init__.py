"""Figures on the fleet and its requests, for the console and for metrics. Nothing here writes."""
