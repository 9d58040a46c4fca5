"""Names, codes and populations of places, and finding one in a table."""
