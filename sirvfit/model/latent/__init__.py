"""The unobserved epidemic. `protocol` says what a latent process does, and `registry` lists them."""
