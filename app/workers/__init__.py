"""Supervised child processes, their pools, and the calls that they answer."""
