"""Curves and counts from given parameters."""
