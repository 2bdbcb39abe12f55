"""The operations on our own records of devices, which are answered at once."""
