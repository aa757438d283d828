"""What every stage shares: errors, limits and the use of memory."""
