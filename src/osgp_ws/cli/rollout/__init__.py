"""The commands for rollouts."""
