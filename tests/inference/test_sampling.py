"""What a user gets when the sampler has trouble, which is made here by tampering with its draws."""

import jax
import numpy as np
import pytest
from scipy import stats

import sirvfit
from sirvfit.analysis.compare.holdout import held_out_score
from sirvfit.inference.nuts.chains import Chains, Draws


@pytest.fixture
def fit(typical_fit):
    return typical_fit("sirvd")


@pytest.fixture
def tamper(fit, monkeypatch):
    """After ``tamper(change)``, ``change(run, retried)`` alters the draws since each warm-up.

    With ``cut_short``, every warm-up reports paths of the greatest length. It returns a list with the
    iterations drawn after each warm-up.
    """
    warm_up, draw = Chains.warm_up, Chains.draw

    def tamper(change, cut_short=False):
        iterations = []

        def warming(self, attempt, advance):
            self.retried = hasattr(self, "retried")
            iterations.append(0)
            steps = warm_up(self, attempt, advance)
            return self.max_steps if cut_short else steps

        def drawing(self, count, advance):
            iterations[-1] += count
            run = jax.tree.map(np.copy, draw(self, count, advance))
            change(run, self.retried)
            return run

        monkeypatch.setattr(Chains, "warm_up", warming)
        monkeypatch.setattr(Chains, "draw", drawing)
        return iterations

    return tamper


def diverge(run, retried):
    run.stats["diverging"][0, :5] = True


def part(run, retried, sds=3):
    run.z[0, :, 0] += sds * run.z[..., 0].std()


def test_a_fit_that_keeps_diverging_is_retried_and_says_so_with_all_its_draws(fit, tamper):
    tamper(diverge)
    troubled = sirvfit.fit(fit.series)
    assert not troubled.converged
    assert troubled.diagnostics["attempts"] > 1
    assert troubled.idata.posterior["k"].shape == (4, 1000)
    assert troubled.draws("diverging").sum() == 5
    assert "did not converge" in troubled.warnings[0]
    assert "5 of 4000 draws diverged" in troubled.warnings[0]
    assert "NOT CONVERGED" in str(troubled)


@pytest.mark.parametrize("fault", [diverge, part])
def test_a_fit_that_a_retry_mends_converges_to_the_same_posterior(fit, tamper, fault):
    tamper(lambda run, retried: retried or fault(run, retried))
    mended = sirvfit.fit(fit.series)
    assert (mended.converged, mended.warnings) == (True, ())
    assert mended.diagnostics["attempts"] > 1
    assert mended.draws("k").mean() == pytest.approx(fit.draws("k").mean(), abs=0.2 * fit.draws("k").std())


def test_the_last_attempt_counts_if_it_mends_the_divergences(fit, tamper):
    tamper(diverge)
    most = sirvfit.fit(fit.series).diagnostics["attempts"]
    attempts = tamper(lambda run, retried: len(attempts) < most and diverge(run, retried))
    mended = sirvfit.fit(fit.series)
    assert (mended.converged, mended.diagnostics["attempts"]) == (True, most)
    assert mended.idata.posterior["k"].shape == (4, 1000)


def test_chains_that_stay_apart_are_retried_and_reported(fit, tamper):
    tamper(part)
    apart = sirvfit.fit(fit.series)
    assert not apart.converged
    assert apart.diagnostics["attempts"] > 1
    assert "R-hat" in apart.warnings[0]


def test_an_attempt_whose_paths_are_all_cut_short_leaves_the_earlier_draws(fit, tamper):
    tamper(lambda run, retried: retried or part(run, retried), cut_short=True)
    earlier = sirvfit.fit(fit.series)
    assert "R-hat" in earlier.warnings[0]
    assert earlier.idata.posterior["k"].shape == (4, 1000)


def test_chains_that_nearly_agree_run_for_longer_and_are_thinned(fit, tamper):
    tamper(lambda run, retried: run.z.shape[1] > 1000 or part(run, retried, sds=0.4))
    longer = sirvfit.fit(fit.series)
    assert (longer.converged, longer.diagnostics["attempts"]) == (True, 1)
    assert longer.idata.posterior["k"].shape == (4, 1000)


def test_a_held_out_refit_is_retried_and_says_whether_it_converged(fit, tamper):
    test = np.arange(fit.series.n_days) // 7 == 5
    tamper(part)
    assert not held_out_score(fit, ~test, test, np.random.default_rng(0))[1]
    tamper(lambda run, retried: retried or part(run, retried))
    assert held_out_score(fit, ~test, test, np.random.default_rng(0))[1]


def test_thinning_hides_no_divergence():
    z = np.arange(6.0).reshape(1, 6, 1)
    kept = Draws(z, z, {"diverging": np.arange(6)[None] == 2}).thinned(2)
    assert kept.z.ravel().tolist() == [1, 3, 5]
    assert kept.stats["diverging"].tolist() == [[False, True, False]]


@pytest.mark.slow
def test_sampling_along_the_ridge_gives_the_same_posterior(typical_fit, tamper):
    plain = typical_fit("sir")
    attempts = tamper(lambda run, retried: len(attempts) <= 2 and part(run, retried))
    ridge = sirvfit.fit(plain.series, "sir")
    assert (ridge.converged, ridge.diagnostics["attempts"]) == (True, 3)
    for name in ("k", "a0", "t0", "f", "deaths_dispersion"):
        assert stats.ks_2samp(ridge.draws(name), plain.draws(name)).statistic < 0.06
