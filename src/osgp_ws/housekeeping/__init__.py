"""The database as a whole: its format, backups, retention, timekeeping and abandoned jobs."""
