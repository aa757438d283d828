"""Bound-constrained minimization by a modified Newton method."""
