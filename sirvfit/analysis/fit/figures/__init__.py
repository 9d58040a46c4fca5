"""Figures of a fit, drawn from its tables."""
