"""`forecast --pool`: all places of a source in one model."""
