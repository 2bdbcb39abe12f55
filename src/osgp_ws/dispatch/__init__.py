"""The background work: driving devices, notifying organisations and tidying up."""
