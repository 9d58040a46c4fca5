"""The pooled model's posterior, in stages whose cost is linear in the places.

The model is linear and Gaussian once four things are held fixed: the hyperparameters, each Student-t variable's
scale, a Gaussian in place of each Poisson count, and the immunity. `kalman` then integrates it exactly.
`variational` estimates those four things. `draws` samples the paths, and continues them under the full equations.
A later signal takes the earliest one's paths as found, and does not inform them.
"""
