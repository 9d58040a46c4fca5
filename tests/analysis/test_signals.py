"""Any subset of deaths, cases and admissions, on counts simulated with SciPy."""

import base64
import json
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy_waves import Wave

import sirvfit
from sirvfit.cli import main

WAVE, IHR, REPORTING = Wave(k=0.398, q=0.002, b=0.021, a0=0.95, population=2e9), 0.03, 0.2
SERIES = WAVE.series(seed=1, reporting=REPORTING, ihr=IHR)
SEASON = Wave(k=0.8, a0=0.35, first_infections=2e4, population=1.2e7, days=91)  # as gentle as influenza
ORIGIN = "2021-03-04"  # the end of the ninth week
FATALITY = re.compile(r"fatality|\bifr\b", re.IGNORECASE)


def alone(signal):
    return sirvfit.Series.from_counts("2021-01-01", population=2e9, **{signal: SERIES.counts(signal).count})


def page_of(result, folder):
    """The page's text, with that of its figures."""
    page = sirvfit.write_report(result, folder).read_text(encoding="utf-8")
    figures = [base64.b64decode(x).decode() for x in re.findall(r"svg\+xml;base64,([\w+/=]+)", page)]
    return re.sub(r"base64,[\w+/=\s]+", "", "\n".join([page, *figures]))


def assert_no_fatality(*texts):
    for text in texts:
        assert not FATALITY.search(text), re.findall(rf".{{0,60}}(?:{FATALITY.pattern}).{{0,60}}", text)


@pytest.fixture(autouse=True)
def _no_figures_left():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def weekly_file(tmp_path_factory):
    """Thirteen weekly totals of admissions, as a hospital survey gives them."""
    weeks = SEASON.series(seed=1, ihr=0.02).admissions.count.reshape(-1, 7).sum(axis=1)
    table = {"date": pd.date_range("2021-01-07", periods=13, freq="7D"), "admissions": weeks.astype(int)}
    path = tmp_path_factory.mktemp("admissions") / "simulated.csv"
    pd.DataFrame(table | {"population": 12_000_000}).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def admissions_fit():
    return sirvfit.fit(alone("admissions"), ihr=IHR, seed=1)


@pytest.mark.slow
def test_a_joint_fit_of_three_signals_gives_back_its_parameters(assert_recovers):
    fit = sirvfit.fit(SERIES, signal="deaths,cases,admissions", seed=1)
    assert_recovers(fit, k=WAVE.k, b=WAVE.b, a0=WAVE.a0, t0=WAVE.t0)
    # The counts fix the shares' ratios, and only the priors their common scale.
    assert_recovers(fit, within=0.7, f=0.005, reporting=REPORTING, ihr=IHR)
    for name, truth in (("ihr", IHR), ("reporting", REPORTING)):
        assert np.median(fit.draws(name) / fit.draws("f")) == pytest.approx(truth / 0.005, rel=0.08)
    assert_recovers(fit, within=0.6, cases_dispersion=100, admissions_dispersion=100)
    assert [ax.get_ylabel() for ax in fit.plot()] == ["deaths a day", "cases a day", "admissions a day"]


def test_admissions_beside_deaths_are_left_out_with_a_note_unless_asked_for(typical_fit):
    fit = sirvfit.fit(replace(typical_fit("sirvd").series, admissions=SERIES.admissions), seed=1)
    assert fit.summary().equals(typical_fit("sirvd").summary())
    assert "admissions are left out; --signal deaths,admissions fits them too" in fit.notes


@pytest.mark.slow
def test_admissions_alone_give_back_their_wave(admissions_fit, assert_recovers):
    expected = replace(WAVE, days=400).admissions(IHR)
    assert_recovers(admissions_fit, k=WAVE.k + WAVE.q, b=WAVE.b, a0=WAVE.a0, t0=WAVE.t0)
    assert_recovers(admissions_fit, within=0.05, final_admissions=expected.sum(), peak_height=expected.max())
    assert admissions_fit.summary().loc["peak_day", "median"] == pytest.approx(
        expected.argmax() + 0.5, abs=1.2
    )
    assert admissions_fit.plot().get_ylabel() == "admissions a day"


@pytest.mark.slow
def test_a_fit_of_admissions_says_nothing_of_fatality(admissions_fit, tmp_path):
    admissions_fit.save(tmp_path / "fit.nc")
    fit = sirvfit.load(tmp_path)
    page = page_of(fit, tmp_path)
    assert "share of infections admitted to hospital" in page
    assert_no_fatality(str(fit), json.dumps(fit.to_dict()), page)
    assert not {"f", "q", "final_deaths"} & set(fit.summary().index)


@pytest.mark.slow
def test_a_scenario_on_admissions_averts_what_scipy_does(admissions_fit):
    result = admissions_fit.scenario(contact=0.8, contact_from="2021-01-26")
    fewer = replace(WAVE, days=148, contact=lambda t: 0.8 if t > 25 else 1.0)
    truth = replace(WAVE, days=148).admissions(IHR).sum() - fewer.admissions(IHR).sum()
    assert result.summary().loc["admissions_averted", "median"] == pytest.approx(truth, rel=0.05)
    assert [ax.get_ylabel() for ax in result.plot()] == ["admissions a day", "infections a day"]
    assert_no_fatality(str(result), json.dumps(result.to_dict()))


@pytest.mark.slow
def test_the_command_fits_drifting_rates_to_a_file_of_admissions(weekly_file, tmp_path, capsys):
    assert main(["fit", str(weekly_file), "--rates", "drifting", "--out", str(tmp_path)]) == 0
    printed, fit = capsys.readouterr(), sirvfit.load(tmp_path)
    assert "admissions a day" in printed.out
    assert set(pd.read_csv(tmp_path / "bands.csv").signal) == {"admissions"}
    growth = fit.trajectories().query("quantity == 'growth_rate'")["median"].to_numpy()
    truth = np.gradient(np.log(SEASON.expected()[1]))
    assert np.abs(growth[20:70] - truth[20:70]).mean() < 0.02
    tables = [(tmp_path / name).read_text() for name in ("summary.csv", "trajectories.csv")]
    assert_no_fatality(printed.out, printed.err, json.dumps(fit.to_dict()), page_of(fit, tmp_path), *tables)


@pytest.mark.slow
def test_admissions_are_forecast_and_backtested_as_the_hubs_name_them(weekly_file, tmp_path):
    series, came = sirvfit.read(weekly_file), pd.read_csv(weekly_file).admissions[9:11].to_numpy()
    forecast = sirvfit.forecast(series, as_of=ORIGIN, weeks=2)
    assert set(forecast.hubverse.target) == {"wk inc hosp"}
    bands = forecast.bands.query("period == 'week' and quantity == 'new'")
    assert ((bands.lower < came) & (came < bands.upper)).all()
    assert bands.upper.iloc[0] < 5 * bands.lower.iloc[0]
    backtest = sirvfit.backtest(series, first=ORIGIN, last=ORIGIN, weeks=2, workers=1)
    pd.testing.assert_frame_equal(backtest.hubverse, forecast.hubverse)
    assert backtest.scores.query("model == 'sirvfit'").observed.tolist() == came.tolist()
    assert all(ax.has_data() for result in (forecast, backtest) for ax in np.ravel(result.plot()))
    for result in (forecast, backtest):
        assert_no_fatality(str(result), json.dumps(result.to_dict()))
    assert_no_fatality(page_of(forecast, tmp_path))


def test_simulated_admissions_match_scipy():
    rates = {"k": 0.4, "b": WAVE.b, "a0": WAVE.a0, "t0": WAVE.t0, "population": 2e9, "days": 120}
    result = sirvfit.simulate(signal="admissions", solver="exact", ihr=IHR, **rates)
    expected = WAVE.admissions(IHR)
    np.testing.assert_allclose(
        result.curves.admissions[25:], expected[25:], rtol=0.01, atol=1e-4 * expected.max()
    )
    assert result.series.signals == ("admissions",)
    assert result.series.admissions.total == pytest.approx(expected.sum(), rel=0.1)
    assert_no_fatality(str(result), json.dumps(result.to_dict()))


def test_the_delay_to_admissions_can_be_set(capsys):
    def mean_day(*options):
        assert main(["simulate", "--signal", "admissions", "--json", "--dispersion", "1e6", *options]) == 0
        counts = json.loads(capsys.readouterr().out)["counts"]["admissions"]
        return np.average(np.arange(len(counts)), weights=counts)

    assert mean_day("--delays", "admissions=6") - mean_day() == pytest.approx(6 - 7, abs=0.4)


def test_drifting_admissions_are_simulated_from_a_walk_that_the_seed_decides():
    first, again, other = (sirvfit.simulate(signal="admissions", rates="drifting", seed=x) for x in (1, 1, 2))
    assert first.series == again.series
    assert not np.allclose(first.curves.admissions, other.curves.admissions, rtol=0.1)
    assert first.series.admissions.total == pytest.approx(first.curves.admissions.sum(), rel=0.15)
    # The weekly growth rate takes steps of 0.3 and keeps half of itself, so its sd is 0.35.
    growth = np.diff(np.log([x.curves.admissions[::7] for x in (first, other)]))
    assert 0.15 < growth.std() < 0.5
    assert_no_fatality(str(first), json.dumps(first.to_dict()))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["wave", "drifting", "forecast"])
def test_cases_alone_are_told_nothing_of_fatality(kind, tmp_path):
    series = alone("cases").window(end="2021-03-25")
    if kind == "forecast":
        result = sirvfit.forecast(series)
    else:
        result = sirvfit.fit(series, rates="constant" if kind == "wave" else kind, draws=250)
    assert "cases" in str(result).lower()
    assert_no_fatality(str(result), *result.notes, page_of(result, tmp_path))
