"""Who uses the platform: the console's operators, and changes to organisations."""
