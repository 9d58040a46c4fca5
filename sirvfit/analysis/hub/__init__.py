"""Hubverse forecast hubs: reading their forecasts, and submitting to them."""
