"""What a vaccination campaign averted: its direct and its total effect, for one place or for many."""
