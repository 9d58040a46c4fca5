import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import solve_ivp

import sirvfit
from sirvfit import InputError, Series
from sirvfit.cli import main

N, A0, DAYS, STEPS = 5e7, 0.5, 160, 20
WEEK = np.array([0.6, 0.8, 1.3, 1.2, 1.1, 1.1, 0.9])


def true_k(t):
    """The synthetic case of the inversion paper, which has b = 0.01 and eta = 1e-8."""
    return 0.5 + 0.2 * np.tanh(0.05 * (A0 * t - 30))


@pytest.fixture(scope="module")
def wave():
    """Daily expected counts and totals of people vaccinated, by SciPy alone."""

    def slopes(t, y):
        S, I = np.exp(y[:2])
        return A0 * np.array([-I - 0.01, S - true_k(t), 0.01 * S])

    t = np.arange(DAYS * STEPS + 1) / STEPS
    y = solve_ivp(slopes, (0, DAYS), [-1e-8, np.log(1e-8), 0], "DOP853", t, rtol=1e-10, atol=1e-12).y
    infections = (N * A0 * np.exp(y[0] + y[1]) / STEPS)[:-1]
    infections = np.r_[(infections[:-1] + infections[1:]) / 2, infections[-1]]
    lags = np.diff(stats.gamma.cdf(t - 0.5 / STEPS, 3, scale=10 / 3))
    deaths = 0.005 * np.convolve(infections, lags)[: len(infections)]
    return {
        "cases": 0.25 * infections.reshape(DAYS, STEPS).sum(axis=1),
        "deaths": deaths.reshape(DAYS, STEPS).sum(axis=1),
        "vaccinated": N * y[2, STEPS::STEPS],
    }


def simulated(wave, signal="deaths", seed=0):
    mean = wave[signal] * np.resize(WEEK, DAYS)
    counts = np.random.default_rng(seed).negative_binomial(50, 50 / (50 + mean))
    return Series.from_counts("2021-01-01", vaccinated=wave["vaccinated"], population=N, **{signal: counts})


@pytest.fixture(scope="module")
def result(wave):
    return sirvfit.invert(simulated(wave), a0=A0)


@pytest.mark.parametrize("signal", ["deaths", "cases"])
def test_the_bands_hold_the_synthetic_k_at_their_stated_rates(wave, signal):
    k = true_k(np.arange(DAYS) + 0.5)
    tables = [sirvfit.invert(simulated(wave, signal, seed), a0=A0, ratio_sd=0).table for seed in range(4)]
    rows = pd.concat([table.assign(k=k) for table in tables]).dropna(subset="k_median")
    assert len(rows) > 0.8 * 4 * DAYS
    assert rows.k.between(rows.k_lower, rows.k_upper).mean() >= 0.93
    assert rows.k.between(rows.k_lower50, rows.k_upper50).mean() >= 0.45
    # Bands that hold the truth by being wide would say nothing: k runs from 0.32 to 0.7.
    assert (rows.k_upper - rows.k_lower).median() < 0.2
    assert (rows.k_median - rows.k).abs().median() < 0.02
    assert_allclose(rows.b_median[rows.index > 3], 0.01, rtol=0.05)
    assert (rows.k_sir_median > rows.k_median).all()


def test_clean_counts_give_k_closely(wave):
    series = Series.from_counts(
        "2021-01-01", cases=wave["cases"].round(), vaccinated=wave["vaccinated"], population=N
    )
    table = sirvfit.invert(series, a0=A0, ratio_sd=0).table
    plenty = wave["cases"] > 1000
    assert_allclose(table.k_median[plenty], true_k(np.arange(DAYS) + 0.5)[plenty], atol=0.005)


def test_weekly_reports_give_the_same_k(wave):
    daily = simulated(wave).deaths.count[:154]
    dates = pd.date_range("2021-01-07", periods=22, freq="7D")
    frame = pd.DataFrame(
        {"date": dates, "deaths": daily.reshape(22, 7).sum(axis=1), "vaccinated": wave["vaccinated"][6:154:7]}
    )
    series = sirvfit.read(frame, population=N)
    assert (series.deaths.days == 7).all()
    rows = sirvfit.invert(series, a0=A0, ratio_sd=0).table.assign(k=true_k(np.arange(154) + 0.5))[40:130]
    assert rows.k.between(rows.k_lower, rows.k_upper).all()
    by_day = sirvfit.invert(simulated(wave).window(end=series.end), a0=A0, ratio_sd=0).table[40:130]
    assert (rows.k_median - by_day.k_median).abs().max() < 0.05


def test_a_late_window_counts_the_infections_before_it(wave, result):
    late = sirvfit.invert(simulated(wave).window(start="2021-03-22"), a0=A0)
    assert_allclose(late.band("J")["median"], result.band("J")["median"][80:], rtol=0.06)


def test_the_prior_on_the_fatality_ratio_spreads_the_infected_fraction(wave, result):
    J = result.band("J").iloc[-1]
    assert_allclose(J[["lower", "median", "upper"]], 0.24873 * np.exp([-0.98, 0, 0.98]), rtol=0.1)
    assert result.table.k_lower[120] == -np.inf
    assert any("open on one side" in note for note in result.notes)


def test_too_low_an_infection_rate_makes_k_negative_and_that_is_marked(wave, result):
    slow = sirvfit.invert(simulated(wave, "cases"), a0=0.15)
    table = slow.table
    assert (table.k_negative == (table.k_median < 0)).all()
    assert table.k_negative[20:40].all()
    assert not table.k_negative[80:].any()
    assert any("k is negative" in note for note in slow.notes)
    assert any("a0 = 0.15 a day" in note for note in slow.notes)
    assert str(slow.negative_periods[-1][1]) in str(slow)
    axes = slow.plot()
    assert "k < 0" in axes[2].get_legend_handles_labels()[1]
    assert not result.negative_periods


def test_without_vaccination_data_k_is_k_sir(wave):
    found = sirvfit.invert(
        Series.from_counts("2021-01-01", simulated(wave).deaths.count, population=N), a0=A0
    )
    pd.testing.assert_frame_equal(found.band("k"), found.band("k_sir"))
    assert (found.band("b").dropna() == 0).all(axis=None)
    assert any("no vaccination data" in note for note in found.notes)


def test_months_without_deaths_get_no_rates_and_do_not_spoil_the_rest(wave):
    deaths = np.r_[np.zeros(200), simulated(wave).deaths.count]
    found = sirvfit.invert(Series.from_counts("2021-01-01", deaths, population=N), a0=A0, ratio_sd=0)
    assert found.table.k_median[:180].isna().all()
    assert_allclose(found.band("J").iloc[-1], 0.24873, rtol=0.1)
    assert any("too few" in note for note in found.notes)


def test_a_curve_that_misses_the_total_is_not_to_be_relied_on(result):
    deaths = np.random.default_rng(0).poisson(3, 200)
    deaths[[2, 100]] = 5000  # backlogs, reported at once
    erratic = sirvfit.invert(Series.from_counts("2021-01-01", deaths, population=N))
    assert any("do not rely" in note for note in erratic.notes)
    assert not any("do not rely" in note for note in result.notes)


def test_the_seed_fixes_the_result_and_the_table_is_a_copy(wave, result):
    table = result.table
    table["k_median"] = 0.0
    pd.testing.assert_frame_equal(sirvfit.invert(simulated(wave), a0=A0).table, result.table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"a0": 0}, "`a0"),
        ({"a0": float("nan")}, "`a0"),
        ({"ifr": 2}, "`ifr"),
        ({"delay": -1}, "`delay"),
        ({"reporting": "half"}, "`reporting"),
        ({"seed": -1}, "seed"),
        ({"signal": "tests"}, "`signal"),
        ({"signal": "cases"}, "0 cases in 0 reports"),
    ],
)
def test_a_bad_option_is_named(wave, options, message):
    with pytest.raises(InputError, match=message):
        sirvfit.invert(simulated(wave), **options)


@pytest.mark.parametrize(
    ("deaths", "population", "message"),
    [
        ([0] * 30, N, "0 deaths"),
        ([50] * 5, N, "5 reports"),
        ([50] * 30, None, "population"),
        ([50] * 30, 1000, "more deaths than the population"),
        ([50] * 30, 2000, "raise `ifr`"),
    ],
)
def test_a_series_that_cannot_be_inverted_is_refused(deaths, population, message):
    with pytest.raises(InputError, match=message):
        sirvfit.invert(Series.from_counts("2021-01-01", deaths, population=population))


def test_the_command_writes_a_table_a_figure_and_json(wave, tmp_path, capsys):
    simulated(wave).to_frame().drop(columns=["days", "cases"]).to_csv(tmp_path / "simulated.csv", index=False)
    arguments = ["invert", str(tmp_path / "simulated.csv"), "--population", "5e7"]
    assert main([*arguments, "--a0", "0.5", "--json", "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr()
    summary, table = json.loads(printed.out), pd.read_csv(tmp_path / "out/inversion.csv")
    assert summary["a0"] == 0.5
    assert "a0 = 0.5" in printed.err
    assert [row["date"] for row in summary["rows"]] == table.date.tolist()
    assert summary["rows"][70]["k_median"] == pytest.approx(table.k_median[70])
    assert summary["rows"][-1]["k_lower"] is None
    assert (tmp_path / "out/inversion.png").read_bytes().startswith(b"\x89PNG")
    assert main([*arguments, "--a0", "-1"]) == 2


def test_germanys_k_changes_sign_at_the_end_of_2021_as_in_the_paper(shared):
    deaths, vaccinations = (
        shared / "jhu/time_series_covid19_deaths_global.csv",
        shared / "owid/vaccinations.csv",
    )
    series = sirvfit.read(
        deaths, country="Germany", start="2021-06-01", end="2022-02-15", vaccinations=vaccinations
    )
    [(first, _)] = sirvfit.invert(series).negative_periods
    assert "2021-12-10" < str(first) < "2022-01-15"
