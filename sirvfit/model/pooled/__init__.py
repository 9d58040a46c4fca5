"""Many places in one model: weekly counts whose growth has a season, a shared drift and a drift of its own."""
