from collections import Counter

import jax
import numpy as np
import pytest
from sirvfit.inference.holdout import held_out_score

import sirvfit
from sirvfit.inference import nuts, whitening


@pytest.fixture
def spoilt_fit(typical_fit, monkeypatch):
    """``spoilt_fit(spoil)``: a fit and its iterations by attempt; ``spoil(attempt, draws)`` alters them."""
    series = typical_fit("sirvd").series
    warm_up, draw = nuts.Chains.warm_up, nuts.Chains.draw

    def fit(spoil, steps=None):
        accepts, iterations = [], Counter()

        def warming(self, settings, advance):
            accepts.append(settings.target_accept)
            found = warm_up(self, settings, advance)
            return steps or found

        def drawing(self, count, advance):
            iterations[accepts[-1]] += count
            run = jax.tree.map(np.copy, draw(self, count, advance))
            spoil([0.85, 0.95, 0.99].index(accepts[-1]) + 1, run)
            return run

        monkeypatch.setattr(nuts.Chains, "warm_up", warming)
        monkeypatch.setattr(nuts.Chains, "draw", drawing)
        return sirvfit.fit(series), iterations

    return fit


def diverge(attempt, run):
    run.stats["diverging"][0, :5] = True


def part(attempt, run):
    run.z[0, :, 0] += 3 * run.z[..., 0].std()


def test_a_fit_that_keeps_diverging_is_retried_and_says_so_with_all_its_draws(spoilt_fit):
    fit, iterations = spoilt_fit(diverge)
    assert iterations == {0.85: 250, 0.95: 1000, 0.99: 250}
    assert not fit.converged
    assert fit.idata.posterior["k"].shape == (4, 1000)
    assert "did not converge in 3 attempts: 5 of 4000 draws diverged" in fit.warnings[0]
    assert "NOT CONVERGED" in str(fit)


def test_the_last_attempt_counts_if_it_mends_the_divergences(spoilt_fit):
    fit, iterations = spoilt_fit(lambda attempt, run: attempt < 3 and diverge(attempt, run))
    assert iterations[0.99] == 1000
    assert (fit.converged, fit.diagnostics["attempts"]) == (True, 3)


def test_chains_that_stay_apart_get_one_more_attempt(spoilt_fit):
    fit, iterations = spoilt_fit(part)
    assert iterations == {0.85: 1000, 0.95: 1000}
    assert "did not converge in 2 attempts: R-hat" in fit.warnings[0]


def test_an_attempt_whose_paths_are_all_cut_short_leaves_the_earlier_draws(spoilt_fit):
    fit, iterations = spoilt_fit(part, steps=127)
    assert iterations == {0.85: 1000}
    assert not fit.converged


def test_chains_that_nearly_agree_run_for_longer_and_are_thinned(spoilt_fit):
    def nudge(attempt, run):
        if run.z.shape[1] == 1000:
            run.z[0, :, 0] += 0.4 * run.z[..., 0].std()

    fit, iterations = spoilt_fit(nudge)
    assert iterations == {0.85: 2000}
    assert fit.converged
    assert fit.idata.posterior["k"].shape == (4, 1000)


def test_a_held_out_refit_persists_where_a_fit_would_stop(spoilt_fit, typical_fit):
    def apart_in_short_runs(attempt, run):
        if attempt == 1 or run.z.shape[1] < 4000:
            run.z[0, :, 0] += run.z[..., 0].std()

    fit = typical_fit("sirvd")
    stopped, iterations = spoilt_fit(apart_in_short_runs)
    assert not stopped.converged
    iterations.clear()
    test = np.arange(fit.series.n_days) // 7 == 5
    assert held_out_score(fit, ~test, test, np.random.default_rng(0))[1]
    assert iterations == {0.85: 500, 0.95: 4000}


def test_thinning_hides_no_divergence():
    z = np.arange(6.0).reshape(1, 6, 1)
    kept = nuts.Draws(z, z, {"diverging": np.arange(6)[None] == 2}).thinned(2)
    assert kept.z.ravel().tolist() == [1, 3, 5]
    assert kept.stats["diverging"].tolist() == [[False, True, False]]


def test_the_skews_bend_does_not_stretch_a_long_tail():
    z = np.random.default_rng(0).normal(size=(400, 2))
    z[:, 0] = 3 * np.log((np.arange(400) + 0.5) / 400)  # the quantiles of an exponential tail
    white = whitening.of_draws(z, -z, {"skew": 0})
    bent = np.array([white.centre + white.root @ white.whitened(row) for row in z])

    def furthest(values):
        return np.abs(values - values.mean()).max() / values.std()

    assert white.reach[0] > 0
    assert furthest(bent[:, 0]) < 1.5 * furthest(z[:, 0])


def test_every_bend_has_the_jacobian_and_gradient_that_differentiation_gives():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(400, 4))
    z[:, 1], z[:, 2] = np.log(rng.exponential(size=400)), -5 * np.log(rng.exponential(size=400))
    white = whitening.of_draws(z, -z, {"skew": 3})
    assert (np.sign(white.side).tolist(), (white.reach > 0).tolist()) == ([0, 1, -1, 0], [0, 0, 0, 1])
    assert [whitening.of_draws(z, -z, {"size": 0}, depletes).side[0] for depletes in (False, True)] == [0, 1]

    def in_z(z):
        return (z**3).sum()

    def in_y(y):
        z, log_jacobian = white.position(y)
        return in_z(z) + log_jacobian

    y = 2 * rng.normal(size=(6, 4))
    z, log_jacobian = jax.jit(jax.vmap(white.position))(y)
    exact = np.linalg.slogdet(jax.jit(jax.vmap(jax.jacfwd(lambda y: white.position(y)[0])))(y))[1]
    assert np.ptp(exact - log_jacobian) < 1e-9 < np.ptp(exact)
    assert white.whitened(np.asarray(z[0])) == pytest.approx(y[0])
    restored = white.restored(y, np.asarray(jax.jit(jax.vmap(jax.grad(in_y)))(y)))
    for found, expected in zip(restored, (z, 3 * z**2, log_jacobian), strict=True):
        assert found == pytest.approx(np.asarray(expected), abs=1e-8)
