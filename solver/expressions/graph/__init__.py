"""The typed graph: its operations and nodes, and the functions that build and fold them."""
