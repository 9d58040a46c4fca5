"""Several waves in a row."""
