"""Several models ranked on the same data."""
