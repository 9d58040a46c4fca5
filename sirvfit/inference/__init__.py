"""From a `Problem` to a posterior and its predictions. `pipeline` is the only path."""
