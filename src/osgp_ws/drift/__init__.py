"""What devices hold, compared with what they were asked to hold."""
