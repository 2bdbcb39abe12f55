"""The dispatcher: it claims requests, drives the devices, records the outcomes and notifies organisations."""
