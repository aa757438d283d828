"""Sweeps and multistart: many jobs that are stored, followed and cancelled as one."""
