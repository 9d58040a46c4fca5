"""Forecasts of many places, each by itself or all in the pooled model."""
