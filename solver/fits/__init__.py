"""Curve fits: the objective of a formula and its data, and the statistics of a result."""
