"""From bytes to a table of dated counts, and CSV back out."""
