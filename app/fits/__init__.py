"""Curve fits: tables, the objective of a formula, and the statistics of a result."""
