"""The two ways to choose a search direction: `e04lb`, and `projected` for method auto."""
