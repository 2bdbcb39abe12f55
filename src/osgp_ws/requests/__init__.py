"""Requests as operators see and handle them: searches, cancelling and retrying."""
