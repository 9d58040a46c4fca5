import numpy as np
import pytest
from scipy_waves import Wave

import sirvfit
from sirvfit.model.latent.wave.generated_quantities import epidemic

LARGE = Wave(k=0.398, q=0.002, b=0.0165, a0=0.8)


@pytest.fixture(scope="module")
def fits():
    series = LARGE.series(seed=1)
    return sirvfit.fit(series, seed=1), sirvfit.fit(series, solver="exact", seed=1)


def test_the_exact_solver_recovers_a_large_wave(fits, assert_recovers):
    assert LARGE.expected()[1].sum() > 0.2 * LARGE.population
    assert_recovers(fits[1], within=0.3, k=LARGE.k, b=LARGE.b, a0=LARGE.a0, t0=LARGE.t0)
    assert fits[1].validity["ok"]


def test_the_approximant_is_flagged_there_and_its_estimate_matches_the_refit(fits):
    analytic, exact = (fit.summary() for fit in fits)
    check = fits[0].validity
    assert not check["ok"]
    assert "--solver exact" in check["message"]
    assert check["guard"] > 1
    for name in ("k", "b", "a0", "t0"):
        moved = exact.loc[name, "median"] - analytic.loc[name, "median"]
        assert check["shifts"][name]["change"] == pytest.approx(moved, abs=0.5 * exact.loc[name, "sd"])


def test_a_small_wave_is_not_flagged():
    wave = Wave(k=0.398, q=0.002, b=0.0345, a0=0.8)
    assert wave.expected()[1].sum() / wave.population == pytest.approx(0.001, rel=0.5)
    assert sirvfit.fit(wave.series(seed=1)).validity["ok"]


def test_without_b_there_is_no_guard(typical_fit):
    check = typical_fit("sir").validity
    assert (check["ok"], check["b_over_bc"], check["guard"]) == (True, None, None)


def test_the_solver_matches_scipy_at_the_posteriors_extremes(fits):
    fit = fits[1]
    picks = [pick(fit.draws(name)) for name in ("k", "b", "a0", "t0") for pick in (np.argmin, np.argmax)]
    params = {name: x[picks] for name, x in fit._params().items()}
    ours = epidemic(fit._problem, params, fit._problem.data())["infections"]
    for row, i in zip(ours, picks, strict=True):
        wave = Wave(**{name: fit.draws(name)[i] for name in ("k", "b", "q", "a0", "t0")})
        t = np.arange(120) + 0.5
        theirs = (wave.totals(t + 0.01)[0] - wave.totals(t - 0.01)[0]) / 0.02
        np.testing.assert_allclose(row[t > wave.t0 + 0.1], theirs[t > wave.t0 + 0.1], rtol=1e-4)
