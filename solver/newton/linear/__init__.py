"""Symmetric matrices and their factors."""
