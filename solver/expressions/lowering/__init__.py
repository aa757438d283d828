"""From steps to a graph: names are resolved, calls expanded and loops made into vectors."""
