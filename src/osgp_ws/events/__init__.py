"""The events that devices report: storing them, limiting them, and finding them."""
