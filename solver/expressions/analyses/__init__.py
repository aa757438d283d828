"""What can be read from a tree without changing it."""
