"""From a table to the raw reports of one place: its rows, one version, and sums that count nothing twice."""
