"""The Open Street Light Protocol: signed protobuf over TCP."""
