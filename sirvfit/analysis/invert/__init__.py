"""Rates straight from the observed curves."""
