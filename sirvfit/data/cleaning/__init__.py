"""From the raw reports of one place to what a likelihood can use, with a note for every repair."""
