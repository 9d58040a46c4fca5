"""The negative binomial: `reference` is its plain definition, and `fast` the same for the sampler."""
