"""Rewrites of a graph into an equal one whose derivatives are safer or cheaper."""
