"""Saturating rates under a preset, on waves from SciPy's solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy_waves import COVID, campaign, controlled

import sirvfit
from sirvfit.inference.predictive import predict
from sirvfit.model import discrepancy
from sirvfit.model.problem import make_problem
from sirvfit.model.spec import as_spec

TURN = {
    "R0": 2.2,
    "R_final": 0.72,
    "t_A": 40.0,
    "t_F": 6.0,
    "t0": -3.0,
}  # with weeks of steady growth in view
WAVE = controlled(**TURN, population=2e9)
CONTROL_DAY = 40 + 6 * np.log((2.2 - 0.72) / (1 - 0.72))
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fit():
    return sirvfit.fit(WAVE.series(seed=1), disease=COVID, seed=1)


def test_a_scipy_wave_gives_back_its_turn(fit, assert_recovers):
    toll = replace(WAVE, days=500).expected()[0].sum()
    assert_recovers(fit, R0=2.2, k=1 / 2.2, a0=2.2 / 5.5, t0=-3, t_A=40)
    assert_recovers(fit, within=0.1, R_final=0.72, control_day=CONTROL_DAY, final_deaths=toll)
    assert_recovers(fit, within=0.6, t_F=6, b=WAVE.b(40.001))
    # Deaths cannot narrow q, whose width is that of the prior on f. They must leave it centred on the truth.
    assert fit.summary().loc["q", "median"] == pytest.approx(0.0068 / 2.2, rel=0.1)
    assert (fit.spec.solver, fit.warnings) == ("analytic", ())
    assert fit.summary().loc["deaths_discrepancy_sd", "upper"] < 0.5 * stats.expon(scale=0.1).ppf(0.975)


def test_the_output_has_R_over_time_and_what_was_assumed(fit, tmp_path):
    result, R = fit.to_dict(), fit.trajectories().query("quantity == 'R'")
    below = R.date[R["median"] < 1].iloc[0]
    assert abs((below - np.datetime64(result["derived"]["control_day"]["date"])).days) <= 1
    assert result["diagnostics"]["min_ess_tail"] <= result["derived"]["R0"]["ess_tail"]
    assert any("the preset covid-19 assumes" in note for note in fit.notes)
    assert max(map(len, str(fit).splitlines())) <= 80
    assert "R(t)" in [ax.get_ylabel() for ax in fit.plot(kind="trajectories")]
    fit.save(tmp_path / "fit.nc")
    loaded = sirvfit.load(tmp_path / "fit.nc")
    assert loaded.to_dict() == result
    assert loaded.forecast(7).equals(fit.forecast(7))


def test_a_window_that_misses_the_rise_says_that_R0_leans_on_its_prior(fit):
    late = sirvfit.fit(fit.series.window("2021-03-12"), disease="covid-19", seed=1)
    assert "R0 rests partly on its prior" in late.to_text(verbose=True)
    assert "R0 comes mostly from the data" in fit.to_text(verbose=True)


def test_counts_that_wander_widen_the_intervals(fit):
    mean = WAVE.expected()[0] * np.exp(0.3 * np.sin(np.arange(120) / 5))
    series = sirvfit.Series.from_counts("2021-01-01", np.random.default_rng(1).poisson(mean), population=2e9)
    wandering = sirvfit.fit(series, disease="covid-19", seed=1)
    assert "above or below a smooth wave" in str(wandering)
    assert "above or below a smooth wave" not in str(fit)
    wavy = wandering.summary()
    assert wavy.loc["deaths_discrepancy_sd", "lower"] > 0.1
    assert wavy.loc["control_day", "sd"] > 1.5 * fit.summary().loc["control_day", "sd"]
    assert wavy.loc["control_day", "lower"] < CONTROL_DAY < wavy.loc["control_day", "upper"]


def test_a_large_wave_is_handed_to_the_exact_solver_before_any_sampling(assert_recovers, sampled):
    wave = controlled(2.8, 1.05, 18, 6, t0=-8, population=5e6)
    fit = sirvfit.fit(wave.series(seed=1), disease=COVID, seed=1)
    assert sampled == [fit.to_dict()["solver"]] == ["exact"]
    assert any("the exact solver was used, since" in note for note in fit.notes)
    assert_recovers(fit, V_inf=1 - 1.05 / 2.8, t_A=18)
    # Little of the rise is in view, so R0 has a long tail. The interval is that of 32,000 draws without a flow.
    R0 = fit.summary().loc["R0"]
    assert R0["lower"] < 2.8 < R0["upper"]
    assert R0[["lower", "median", "upper"]].tolist() == pytest.approx([2.36, 3.06, 5.27], rel=0.08)
    assert fit.scenario(contact=0.8, contact_from="2021-01-10").summary().loc["deaths_averted", "lower"] > 0


@pytest.mark.parametrize("vaccinated", [None, campaign(0.5, 10, 30)], ids=["alone", "with a roll-out"])
def test_the_exact_curves_match_scipy(vaccinated):
    wave = replace(WAVE, population=3e6, vaccinated=vaccinated)
    spec = as_spec(disease=COVID, solver="exact", discrepancy=False, background=False, weekday=False)
    problem = make_problem(wave.series(seed=1), spec)
    truth = TURN | {"R_control": 0.72, "f": 0.0068, "generation_time": 5.5, "efficacy": 0.85}
    params = {name: np.full(1, truth.get(name, 1.0), float) for name in problem.param_names}
    deaths = predict(problem, params, 0, np.random.default_rng(0)).daily["deaths"].wave[0]
    np.testing.assert_allclose(deaths[20:], wave.expected()[0][20:], rtol=0.015)


def test_the_discrepancys_coordinates_keep_its_autoregressive_prior():
    rng, memory = np.random.default_rng(0), 0.7
    mean, size = 50 + 40 * np.sin(np.arange(64) / 9), discrepancy.knots(64)
    covered = np.stack([rng.poisson(1.3 * mean), np.ones(64)])

    def path(white):
        return discrepancy.from_whitened(white, mean, covered, 0.2, memory, 30.0)

    white = rng.normal(size=size)
    x, log_density = path(white)
    jacobian = [path(white + step)[0] - x for step in np.eye(size)]  # the map is linear
    covariance = memory ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    expected = stats.multivariate_normal(cov=covariance).logpdf(x) + np.linalg.slogdet(jacobian)[1]
    assert log_density == pytest.approx(expected)


def test_an_earlier_waves_tail_does_not_push_t0_out_of_its_prior():
    # The counts are highest on their first day, and the small wave itself starts after that day.
    wave = controlled(**TURN | {"t0": 15.0}, population=2e9)
    mean = wave.expected()[0] + 12 * np.exp(-np.arange(120) / 20)
    series = sirvfit.Series.from_counts("2021-01-01", np.random.default_rng(1).poisson(mean), population=2e9)
    priors = {
        "t0": sirvfit.Prior("normal", mean=15, sd=2),
        "deaths_tail": sirvfit.Prior("exponential", mean=10),
    }
    t0 = sirvfit.fit(series, disease=COVID, priors=priors, seed=1).summary().loc["t0"]
    assert t0["lower"] < 15 < t0["upper"]
