"""The pooled model's posterior, in stages whose cost is linear in the places.

Given the hyperparameters, each Student-t variable's scale, a Gaussian in place of each Poisson count, and the
immunity that the posterior mean implies, the model is linear and Gaussian, and `kalman` integrates it exactly.
`variational` finds those givens, and `draws` samples the paths and carries them on under the full equations.
A later signal takes the earliest one's paths as found, and does not inform them.
"""
