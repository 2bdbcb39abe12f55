"""Logging in, one's own account, other people's, and the audit trail."""
