import jax
import numpy as np
import pytest
from scipy import special, stats
from sirvfit.model.noise import log_gamma
from sirvfit.model.tally import tally

from sirvfit.model import noise

COUNTS = np.array([0.0, 0, 1, 2, 7, 40, 900, 25_000, 0])
MEANS = np.array([1e-10, 3, 1e-10, 0.4, 9, 31, 1000, 1e17, 5000])


def log_likelihood(count, mean, alpha):
    return noise.log_likelihood(count, mean, alpha, tally(count))


@pytest.mark.parametrize("most", [0, 1, 30, 5000, 10**6, 10**8])
def test_a_tally_stands_for_its_counts_at_any_dispersion(most):
    counts = np.floor((most + 1) ** np.random.default_rng(0).uniform(-0.2, 1, 1000)).clip(max=most)
    values, weights = tally(counts)
    for alpha in np.geomspace(1e-6, 1e4, 21):
        for f in (special.gammaln, special.digamma):
            expected = (f(counts + alpha) - f(alpha)).sum()
            assert weights @ (f(values + alpha) - f(alpha)) == pytest.approx(expected, rel=1e-12, abs=1e-6)


def test_log_gamma_and_its_slope_match_scipy():
    x = np.geomspace(1e-12, 1e40, 2000)
    values, slopes = jax.jit(log_gamma)(x)
    np.testing.assert_allclose(values, special.gammaln(x), rtol=1e-14, atol=1e-10)
    np.testing.assert_allclose(slopes, special.digamma(x), rtol=1e-14, atol=2e-10)


@pytest.mark.parametrize("alpha", [1e-3, 0.7, 20.0, 3000.0])
def test_the_likelihood_and_its_gradient_match_scipy(alpha):
    count, mean = COUNTS[[1, 3, 4, 5, 6, 8]], MEANS[[1, 3, 4, 5, 6, 8]]

    def expected(mean, alpha):
        return stats.nbinom.logpmf(count, alpha, alpha / (alpha + mean)) + special.gammaln(count + 1)

    value, (by_mean, by_alpha) = jax.value_and_grad(log_likelihood, (1, 2))(count, mean, alpha)
    up, down = 1 + 1e-4, 1 - 1e-4
    assert value == pytest.approx(expected(mean, alpha).sum(), abs=1e-8)
    slope = (expected(mean * up, alpha) - expected(mean * down, alpha)) / (2e-4 * mean)
    np.testing.assert_allclose(by_mean, slope, rtol=1e-4)
    slope = (expected(mean, alpha * up) - expected(mean, alpha * down)).sum() / (2e-4 * alpha)
    assert by_alpha == pytest.approx(slope, rel=1e-5)


@pytest.mark.parametrize("alpha", [0.0, 1e-200, 1e30, np.inf])
def test_wild_proposals_have_a_finite_likelihood(alpha):
    assert np.isfinite(log_likelihood(COUNTS, MEANS, alpha))


def test_a_vast_dispersion_gives_poisson():
    count, mean = COUNTS[3:7], MEANS[3:7]
    expected = stats.poisson.logpmf(count, mean) + special.gammaln(count + 1)
    assert log_likelihood(count, mean, 1e30) == pytest.approx(expected.sum(), abs=1e-3)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_mean_that_is_no_number_is_passed_on(bad):
    assert np.isnan(log_likelihood(COUNTS, np.append(MEANS[1:], bad), 20.0))
