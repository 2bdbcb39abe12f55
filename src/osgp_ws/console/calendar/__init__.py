"""The pages of groups, named schedules and the calendar."""
