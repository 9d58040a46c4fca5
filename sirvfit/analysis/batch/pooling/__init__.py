"""Partial pooling of a batch: fit each place, learn the group from their draws, and refit under it."""
