"""Who uses the platform: the console's accounts, their logins, and changes to organisations."""
