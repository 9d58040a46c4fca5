"""Forecasts from the past, and their scores."""
