"""The epidemic whose k(t) drifts: SIRV24 (22), or the full equations, solved for k.

The infection rate a(t) drifts and the generation time T stays, so that k + q = 1/(a T). The unknown is
not k but what it produces, the log of the incidence j: a quadratic spline with a knot every week, the
last one at the end of the data. Given j, the equations are linear, I' = j - I/T and S' = -v S - j,
and k + q = S I/(j T). The analytic solver leaves the term -j out of S', as the paper does.
"""
