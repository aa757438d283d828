"""Method auto for a function with no Hessian, whose calls are the cost. Begin at `stages`."""
