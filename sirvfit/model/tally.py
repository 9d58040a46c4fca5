"""A few weighted values that stand for any number of counts in a sum of ln Gamma(count + alpha).

That function is analytic in ln count for every alpha > 0, so Chebyshev interpolation gives it to
rounding error, and the sum of an interpolant over the counts is a weighted sum over its nodes.
"""

import numpy as np
from numpy.polynomial import chebyshev

_NODES = chebyshev.chebpts1(64)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


def tally(counts: np.ndarray) -> np.ndarray:
    """A row of values and a row of weights, which stand for the counts above zero."""
    logs = np.log(counts[counts > 0])
    low, high = logs.min(initial=0.0), logs.max(initial=1.0)
    terms = chebyshev.chebvander(2 * (logs - low) / (high - low) - 1, len(_NODES) - 1)
    return np.stack([np.exp(low + (high - low) * (_NODES + 1) / 2), terms.sum(axis=0) @ _TO_SERIES])
