"""The Open Street Light Protocol: signed protobuf over TCP."""

# The names under which the two dialects are stored.
STANDARD_NAME = "oslp"
NAME_OF_2016 = "oslp-2016"
