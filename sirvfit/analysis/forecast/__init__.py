"""Bands for the coming weeks."""
