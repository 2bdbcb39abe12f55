"""The overview, and burning hours."""
