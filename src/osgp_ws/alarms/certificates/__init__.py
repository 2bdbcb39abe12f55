"""Watches when certificates expire: the server's, the client CA's, and those that clients call with."""
