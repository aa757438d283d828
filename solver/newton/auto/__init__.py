"""The parts of method auto. `projected` puts them together."""
