"""Many candidates at once: where to start them, and which minima they found."""
