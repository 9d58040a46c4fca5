import numpy as np
import pytest
from scipy_waves import TYPICAL, Wave

import sirvfit

SLOW_TAIL = Wave(k=0.0398, q=0.0002, b=0.07, a0=1.5).series(seed=1)


def test_a_well_specified_fit_has_no_warnings(typical_fit):
    assert typical_fit("sirvd").warnings == ()


@pytest.mark.slow
def test_sirv_puts_k_at_its_bound_on_a_slow_tail_and_points_to_sirvd():
    fit = sirvfit.fit(Wave(k=0.0199, q=0.0001, b=0.1, a0=2.0, t0=5).series(seed=1), "sirv", background=False)
    assert fit.converged
    assert any("k is at its bound" in text and "sirvd" in text for text in fit.warnings)


def test_a_skewed_wave_under_sird_conflicts_with_the_prior_on_f():
    fit = sirvfit.fit(SLOW_TAIL, "sird")
    assert "f" in fit.to_dict()["prior_conflicts"]
    assert any("conflict with the prior on f" in text for text in fit.notes)


def test_an_unfinished_wave_is_called_so():
    series = TYPICAL["sirvd"].series(seed=1).window(end="2021-01-30")
    fit = sirvfit.fit(series, draws=250)
    assert any("peak may lie past the data" in text for text in fit.warnings)
    assert "do not pin down" in str(fit)


def test_R0_falls_as_the_first_infections_rise(typical_fit):
    fit = typical_fit("sirvd")
    rows = fit.to_dict()["eta_sensitivity"]
    assert [row["first_infections"] for row in rows] == [1, 10, 1000]
    refitted = sirvfit.fit(fit.series, first_infections=1000).summary().loc["R0", "median"]
    assert rows[0]["R0"] > rows[1]["R0"] > rows[2]["R0"] == pytest.approx(refitted, rel=0.03)


def test_germany_has_the_designed_curve_and_real_second_modes_are_reported(shared):
    file = shared / "jhu/time_series_covid19_deaths_global.csv"
    series = sirvfit.read(file, country="Germany", start="2020-03-15", end="2020-07-04")
    fit = sirvfit.fit(series)
    assert fit.converged
    assert 0.88 <= fit.diagnostics["coverage_95"] <= 0.995
    assert fit.summary().loc["final_deaths", "median"] == pytest.approx(series.deaths.total, rel=0.05)
    assert any("second mode" in text for text in sirvfit.fit(series, "sird").warnings)


def test_a_trickle_of_deaths_with_no_wave_ends_in_warnings_and_finite_bands():
    deaths = np.random.default_rng(0).poisson(
        np.interp(np.arange(119), [0, 30, 70, 90, 118], [0, 1.2, 0, 0.1, 2])
    )
    fit = sirvfit.fit(sirvfit.Series.from_counts("2020-03-01", deaths, population=3e6), draws=250)
    assert fit.warnings
    assert np.isfinite(fit.bands.upper).all()
