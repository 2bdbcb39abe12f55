"""The store's own tables. Each feature declares its tables in its own `tables.py`."""
