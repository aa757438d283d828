"""A job's life, its record in the store, and its events."""
