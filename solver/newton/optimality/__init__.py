"""What a point is. This may evaluate f nearby, but it never moves the point or changes the run."""
