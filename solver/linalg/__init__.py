"""Symmetric matrices, dense or sparse: their factors, their spectra and their quadratic models."""

EPSILON = 2.0**-53  # the unit roundoff
LARGEST_DENSE_ORDER = 5000  # 200 MB a matrix
