import json
from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy_waves import TYPICAL, Wave

import sirvfit
from sirvfit import Series
from sirvfit.model.compat import az


@pytest.mark.parametrize("model", TYPICAL)
def test_a_scipy_wave_gives_back_its_parameters(model, typical_fit, assert_recovers):
    wave, fit = TYPICAL[model], typical_fit(model)
    assert_recovers(fit, k=wave.k, **({"b": wave.b} if wave.b else {}))
    # Without b, a0 and t0 follow the prior on f, as q always does.
    assert_recovers(fit, within=0.7, a0=wave.a0, t0=wave.t0, **({"q": wave.q} if wave.q else {}))
    deaths, _ = replace(wave, days=400).expected()
    assert_recovers(fit, within=0.05, final_deaths=deaths.sum(), peak_height=deaths.max())
    assert fit.summary().loc["peak_day", "median"] == pytest.approx(deaths.argmax() + 0.5, abs=1.2)
    day = (np.datetime64(fit.to_dict()["derived"]["growth_rate"]["date"]) - fit.series.dates[0]).astype(int)
    assert_recovers(fit, within=0.1, growth_rate=np.log(deaths[day + 1] / deaths[day - 1]) / 2)


@pytest.mark.slow
def test_stray_deaths_before_t0_move_no_parameter(typical_fit):
    plain = typical_fit("sirvd")
    strays = np.zeros(40)
    strays[[3, 17, 18, 31]] = 1
    longer = Series.from_counts("2020-11-22", np.append(strays, plain.series.deaths.count), population=2e9)
    before, after = plain.summary(), sirvfit.fit(longer, seed=1).summary()
    after.loc["t0", "mean"] -= 40
    assert ((after["mean"] - before["mean"]).abs() < before["sd"])[["k", "b", "q", "a0", "t0"]].all()


def test_the_seed_decides_the_draws(typical_fit):
    first = typical_fit("sirvd")
    again, other = (sirvfit.fit(first.series, seed=seed) for seed in (1, 2))
    assert again.to_dict() == first.to_dict()
    assert again.bands.equals(first.bands)
    assert not np.array_equal(other.draws("k"), first.draws("k"))


def test_a_second_country_of_similar_length_compiles_nothing(typical_fit, caplog):
    typical_fit("sirvd")
    other = Wave(k=0.2985, q=0.0015, b=0.05, a0=1.0, days=105, population=2e7).series(seed=2)
    with jax.log_compiles():
        jax.jit(lambda x: x + 1)(1.0)
        assert "Compiling" in caplog.text
        caplog.clear()
        assert sirvfit.fit(other, ifr=0.01).converged
    assert "Compiling" not in caplog.text


def test_outputs_have_the_promised_shape(typical_fit):
    fit = typical_fit("sirvd")
    result = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert {"k", "b", "q", "a0", "t0"} <= result["parameters"].keys()
    assert list(result["parameters"]["k"]) == list(fit.summary().columns)
    assert (result["start"], result["end"], result["diagnostics"]["draws"]) == (
        "2021-01-01",
        "2021-04-30",
        4000,
    )
    assert float(az.ess(fit.idata, var_names=["k"])["k"]) == pytest.approx(
        result["parameters"]["k"]["ess_bulk"]
    )
    assert fit.idata.posterior_predictive["deaths"].shape == (4, 1000, 120)
    np.testing.assert_array_equal(fit.idata.observed_data["deaths"], fit.series.deaths.count)
    bands = fit.bands
    assert list(bands.columns[:6]) == ["date", "signal", "observed", "median", "lower", "upper"]
    assert (len(bands), bands.observed.isna().sum()) == (148, 28)
    assert 0.88 <= bands.observed.between(bands.lower, bands.upper)[:120].mean() <= 1
    assert max(map(len, str(fit).splitlines())) <= 80
    ahead = fit.forecast(days=20)
    assert len(ahead) == 20
    assert set(ahead.kind) == {"projection with unchanged rates"}


@pytest.mark.slow
def test_weekly_reports_and_gaps_are_matched_to_their_days(typical_fit):
    daily = typical_fit("sirvd")
    table = (
        daily.series.to_frame().iloc[:119].resample("7D", on="date", label="right").deaths.sum().reset_index()
    )
    table["date"] -= np.timedelta64(1, "D")
    weekly = sirvfit.fit(sirvfit.read(table, population=2e9, start="2021-01-01"), seed=1)
    assert weekly.converged
    assert set(weekly.bands.days) == {7}
    for name in ("peak_day", "peak_height", "k"):
        row = weekly.summary().loc[name]
        assert abs(row["mean"] - daily.summary().loc[name, "mean"]) < row["sd"]


@pytest.mark.slow
def test_fixed_values_and_named_priors_are_obeyed(assert_recovers):
    wave = TYPICAL["sirvd"]
    priors = {"f": 0.005, "t0": -5, "k": sirvfit.Prior("uniform", lower=0.45, upper=0.9)}
    fit = sirvfit.fit(wave.series(seed=1), priors=priors, solver="exact")
    assert fit.converged
    assert set(fit.draws("t0")) == {-5}
    assert fit.to_dict()["parameters"]["f"]["r_hat"] is None
    assert fit.draws("k").min() > 0.45
    assert "k is at its bound of 0.45" in fit.warnings
