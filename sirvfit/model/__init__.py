"""A `Spec` and a `Series` in; a ``pm.Model`` out.

`problem` turns the two into a hashable `Structure` and a dict of arrays, without PyMC, so that bad
input is refused before anything is compiled. A latent process gives the epidemic, `observation`
says how each signal sees it, and `builder` joins them to priors and a likelihood.
"""
