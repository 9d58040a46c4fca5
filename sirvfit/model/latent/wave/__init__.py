"""One wave, whose rates follow a law with a few parameters."""
