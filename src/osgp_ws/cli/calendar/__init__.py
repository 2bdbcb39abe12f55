"""The commands for groups, named schedules and the calendar."""
