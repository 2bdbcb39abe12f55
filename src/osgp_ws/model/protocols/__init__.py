"""What the platform and the device protocols say to each other."""
