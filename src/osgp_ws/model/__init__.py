"""What every other part speaks of. Nothing here does I/O."""
