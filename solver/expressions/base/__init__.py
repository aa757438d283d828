"""What every stage shares: errors, limits and a cache."""
