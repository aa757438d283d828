"""Measurements of a real service. Run them on a machine that is doing nothing else."""
