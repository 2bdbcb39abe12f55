"""What every feature stands on: the database, organisations, devices and the request queue."""
