"""Named schedules, which group has which on which nights, and bringing every device to that."""
