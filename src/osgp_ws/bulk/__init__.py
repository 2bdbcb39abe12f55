"""Work on many devices or requests, in transactions that are short enough for others to go on."""
