import numpy as np
import pytest

from sirvfit.inference.diagnostics import diagnose, summarise_all, tail_ess
from sirvfit.inference.importance import psis
from sirvfit.model.compat import az


@pytest.mark.parametrize(
    ("shift", "memory", "divergences", "fault"),
    [(0, 0, 4, None), (0, 0, 5, "diverged"), (0.6, 0, 0, "R-hat"), (0, 20, 0, "ESS")],
)
def test_convergence_means_what_is_promised(shift, memory, divergences, fault):
    draws = np.random.default_rng(0).normal(size=(4, 1000))
    draws = np.repeat(draws, memory + 1, axis=1)[:, :1000]
    draws[0] += shift
    verdict = diagnose(summarise_all({"x": draws}), (np.arange(4000) < divergences).reshape(4, 1000))
    assert verdict["converged"] == (fault is None)
    assert (fault or "") in " ".join(verdict["faults"])


@pytest.mark.parametrize("draws", [200, 251])
@pytest.mark.parametrize(("shift", "stretch"), [(0, 1), (0.5, 1), (0, 3)])
def test_r_hat_and_ess_are_those_of_arviz_with_ties_and_odd_lengths(draws, shift, stretch):
    x = np.repeat(np.random.default_rng(1).normal(size=(4, draws)), 2, axis=1)[:, :draws].round(2)
    x[0] = shift + stretch * x[0]
    row = summarise_all({"x": x})["x"]
    assert row["r_hat"] == pytest.approx(float(az.rhat(x)), rel=1e-12)
    assert row["ess_bulk"] == pytest.approx(float(az.ess(x, method="bulk")), rel=1e-12)
    x[1, 7] = np.nan
    assert not diagnose(summarise_all({"x": x}), np.zeros(x.shape, bool))["converged"]


def test_tail_ess_is_that_of_arviz():
    x = np.random.default_rng(2).normal(size=(4, 400)).cumsum(axis=1) % 7
    halves = np.concatenate(np.split(x, 2, axis=1))
    ends = np.quantile(x, [0.025, 0.975], method="inverted_cdf")
    expected = min(float(az.ess((halves <= end).astype(float), method="identity")) for end in ends)
    assert tail_ess(x) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("spread", [0.3, 1, 4])
def test_pareto_smoothing_is_that_of_arviz(spread):
    # The tail has 3 sqrt(n) draws, which ArviZ 0 rounds up and ArviZ 1 down; here it is whole.
    log_weights = spread * np.random.default_rng(3).standard_t(8, size=(3, 2500))
    if hasattr(az, "psislw"):
        expected = az.psislw(log_weights.copy())
    else:
        from arviz_stats.base import array_stats

        expected = array_stats.psislw(-log_weights)
    for ours, theirs in zip(psis(log_weights), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-8)
