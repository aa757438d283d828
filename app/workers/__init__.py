"""Supervised child processes, and the two ways in which a job reaches one."""
