"""What the final point is. `examination` decides, and the rest gather its evidence."""
