"""A wave from SciPy whose small counts are suppressed."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy_waves import Wave

import sirvfit
from sirvfit.data import Censored, Counts

pytestmark = pytest.mark.slow

WAVE = Wave(k=0.398, q=0.002, b=0.0255, a0=0.9, population=2e9)


@pytest.fixture(scope="module")
def series():
    whole = WAVE.series(seed=1)
    day, days, count = whole.deaths.arrays()
    hidden = count < 10
    assert 0.3 < hidden.mean() < 0.7
    censored = Censored(day[hidden], days[hidden], np.zeros(hidden.sum()), np.full(hidden.sum(), 9))
    return replace(whole, deaths=Counts(day[~hidden], days[~hidden], count[~hidden], censored=censored))


@pytest.fixture(scope="module")
def fit(series):
    return sirvfit.fit(series, seed=1)


def test_a_wave_with_suppressed_counts_gives_back_its_parameters(fit, assert_recovers):
    deaths, _ = replace(WAVE, days=400).expected()
    assert_recovers(fit, within=0.7, k=WAVE.k, b=WAVE.b, a0=WAVE.a0, t0=WAVE.t0)
    assert_recovers(fit, within=0.05, final_deaths=deaths.sum(), peak_height=deaths.max())
    hidden = fit.bands.iloc[fit.series.deaths.censored.day]
    assert hidden.observed.isna().all()
    assert (hidden.lower < 10).all()


def test_suppressed_counts_survive_saving(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = sirvfit.load(tmp_path)
    assert loaded.series.deaths == fit.series.deaths
    assert loaded.idata.log_likelihood["deaths_censored"].shape == (4, 1000, len(fit.series.deaths.censored))


def test_the_plain_model_has_scipys_probability_of_the_suppressed_counts(series):
    names = ("k", "b", "q", "a0", "t0")
    priors = {name: getattr(WAVE, name) for name in names} | {"deaths_dispersion": 100}
    model = sirvfit.build_model(series, solver="exact", priors=priors, weekday=False, background=False)
    mean = WAVE.expected()[0][series.deaths.censored.day]
    expected = stats.nbinom.logcdf(9, 100, 100 / (100 + mean)).sum()
    assert expected < -2
    assert model["deaths_censored"].eval(mode="FAST_COMPILE") == pytest.approx(expected, rel=0.02)


def test_a_comparison_scores_the_suppressed_counts_too(fit, series):
    twin = sirvfit.Spec(name="twin", first_infections=12)
    result = sirvfit.compare(series, [fit, twin], seed=1, block_days=14)
    assert result.verdict == "too close to call"
    elpd = result.to_dict()["blocks"]["elpd"]["sirvd"]
    # The last block holds nothing but suppressed counts, which are all but certain there.
    assert len(elpd) == 8
    assert series.deaths.day.max() < 112
    assert -1 < elpd[-1] < 0
