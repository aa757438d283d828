"""The built-in catalogue and the operator's Python models."""
