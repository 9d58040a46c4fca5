import jax
import numpy as np
import pytest
from scipy import special, stats

from sirvfit.model.likelihood import fast, reference

COUNTS = np.array([0.0, 0, 1, 2, 7, 40, 900, 25_000, 0])
MEANS = np.array([1e-10, 3, 1e-10, 0.4, 9, 31, 1000, 1e17, 5000])


def log_likelihood(count, mean, alpha):
    return fast.log_likelihood(count, mean, alpha, fast.chebyshev_weights(count))


@pytest.mark.parametrize("most", [0, 1, 30, 5000, 10**6, 10**8])
def test_chebyshev_weights_stand_for_their_counts_at_any_dispersion(most):
    counts = np.floor((most + 1) ** np.random.default_rng(0).uniform(-0.2, 1, 1000)).clip(max=most)
    values, weights = fast.chebyshev_weights(counts)
    for alpha in np.geomspace(1e-6, 1e4, 21):
        for f in (special.gammaln, special.digamma):
            expected = (f(counts + alpha) - f(alpha)).sum()
            assert weights @ (f(values + alpha) - f(alpha)) == pytest.approx(expected, rel=1e-12, abs=1e-6)


def test_log_gamma_and_its_slope_match_scipy():
    x = np.geomspace(1e-12, 1e40, 2000)
    values, slopes = jax.jit(fast.log_gamma)(x)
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


@pytest.mark.parametrize("alpha", [0.05, 3.0, 400.0])
def test_the_fast_likelihood_the_reference_and_scipy_agree(alpha):
    rng = np.random.default_rng(0)
    mean = np.geomspace(0.01, 1e5, 200)
    count = rng.poisson(mean * rng.gamma(3, 1 / 3, 200)).astype(float)
    expected = stats.nbinom.logpmf(count, alpha, alpha / (alpha + mean))
    np.testing.assert_allclose(reference.log_pmf(count, mean, alpha), expected, rtol=1e-9, atol=1e-9)
    found = jax.jit(fast.log_likelihood)(count, mean, alpha, fast.chebyshev_weights(count))
    assert found - special.gammaln(count + 1).sum() == pytest.approx(expected.sum(), abs=1e-6)


@pytest.mark.parametrize("alpha", [0.05, 3.0, 400.0])
def test_censored_ranges_have_scipys_probability_and_gradient(alpha):
    lower, upper = np.array([[0.0, 1, 0, 7, 10, 100], [9, 4, 0, 7, 25, 115]])
    mean = np.array([30, 0.2, 2, 7, 12, 90.0])

    def expected(mean, alpha):
        law = stats.nbinom(alpha, alpha / (alpha + mean))
        return np.log(law.cdf(upper) - law.cdf(lower - 1))

    def padded(mean, alpha):
        bounds = np.pad([lower, upper], ((0, 0), (0, 2)))
        return fast.censored_log_likelihood(bounds, jax.numpy.pad(mean, (0, 2)) + 1e-10, alpha, width=16)

    by_draw = reference.log_probability_between(
        lower, upper, np.stack([mean, 1.5 * mean]), np.array([[alpha], [2 * alpha]])
    )
    np.testing.assert_allclose(by_draw, [expected(mean, alpha), expected(1.5 * mean, 2 * alpha)], rtol=1e-8)
    value, (by_mean, by_alpha) = jax.jit(jax.value_and_grad(padded, (0, 1)))(mean, alpha)
    assert value == pytest.approx(expected(mean, alpha).sum(), abs=1e-7)
    up, down = 1 + 1e-4, 1 - 1e-4
    slope = (expected(mean * up, alpha) - expected(mean * down, alpha)) / (2e-4 * mean)
    np.testing.assert_allclose(by_mean, slope, rtol=1e-4, atol=1e-7)
    slope = (expected(mean, alpha * up) - expected(mean, alpha * down)).sum() / (2e-4 * alpha)
    assert by_alpha == pytest.approx(slope, rel=1e-4)


def test_replicates_follow_scipys_negative_binomial():
    drawn = reference.replicate(np.full((20_000, 1), 12.0), np.array([[3.0]]), 1e6, np.random.default_rng(0))
    levels = np.arange(60)
    np.testing.assert_allclose((drawn <= levels).mean(axis=0), stats.nbinom.cdf(levels, 3, 0.2), atol=0.012)
