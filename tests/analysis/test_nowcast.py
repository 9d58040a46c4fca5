"""A simulated epidemic that grows by 3% a day, and is reported 6 days late on average."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy_triangles import FIRST, as_table, late_reports, shares
from scipy_waves import TYPICAL

import sirvfit
from sirvfit import InputError, Series
from sirvfit.cli import main

DAYS, NOW = 150, 100
ORIGIN = str((FIRST + pd.Timedelta(days=NOW - 1)).date())
_rng = np.random.default_rng(0)
FINAL = _rng.negative_binomial(100, 100 / (100 + 20 * np.exp(0.03 * np.arange(DAYS))))
COUNTS = late_reports(FINAL, shares(6), _rng)
WEEKS = FINAL[NOW - 28 : NOW + 28].reshape(8, 7).sum(axis=1)
ONE_VERSION = Series.from_counts(FIRST.date(), COUNTS[NOW - 1, :NOW], population=1e8)


@pytest.fixture(scope="module")
def series():
    return sirvfit.read(as_table(COUNTS), repair=False)


def inside(weeks, truths):
    return all(week["lower"] <= truth <= week["upper"] for week, truth in zip(weeks, truths, strict=True))


def test_a_nowcast_holds_the_final_sums_and_is_far_closer_than_the_reports(series):
    result = sirvfit.nowcast(series, as_of=ORIGIN)
    weeks = result.to_dict()["signals"]["deaths"]
    assert [week["horizon"] for week in weeks] == [-3, -2, -1, 0]
    assert weeks[-1]["reported"] == COUNTS[NOW - 1, NOW - 7 : NOW].sum()
    assert inside(weeks, WEEKS[:4])
    assert all(
        abs(weeks[-1][end] - WEEKS[3]) < 0.5 * (WEEKS[3] - weeks[-1]["reported"])
        for end in ("lower", "upper")
    )
    assert {"incomplete report", "likely final (95%)"} <= set(result.plot()[0].get_legend_handles_labels()[1])
    assert max(map(len, str(result).splitlines())) <= 80


def test_a_forecast_from_versions_sees_the_growth(series, tmp_path):
    result = sirvfit.forecast(series, as_of=ORIGIN)
    deaths = result.to_dict()["signals"]["deaths"]
    assert inside(deaths["nowcast"] + deaths["new"], WEEKS)
    assert inside(deaths["cumulative"][:1], [FINAL[: NOW + 7].sum()])
    assert (deaths["chance_peak_passed"] < 0.3, result.warnings) == (True, ())
    result.save(tmp_path)
    pd.testing.assert_frame_equal(
        sirvfit.load_forecast(tmp_path).observed, result.observed, check_dtype=False
    )
    assert "so far, likely" in sirvfit.write_report(tmp_path, tmp_path).read_text(encoding="utf-8")


def test_later_versions_change_no_nowcast(series):
    then = sirvfit.read(as_table(COUNTS[:NOW, :NOW]), repair=False)
    assert sirvfit.nowcast(then).hubverse.equals(sirvfit.nowcast(series, as_of=ORIGIN).hubverse)


@pytest.mark.parametrize("options", [{"reporting_delay": 6}, {"incomplete": 21}], ids=["delay", "days"])
def test_with_one_version_a_statement_mends_the_forecast(options):
    result = sirvfit.forecast(ONE_VERSION, **options)
    assert inside(result.to_dict()["signals"]["deaths"]["new"], WEEKS[4:])
    assert not any("--incomplete DAYS" in text for text in result.warnings)


def test_with_one_version_and_no_statement_there_is_a_warning_and_no_nowcast():
    assert "--incomplete DAYS" in sirvfit.forecast(ONE_VERSION).warnings[0]
    with pytest.raises(InputError, match="nothing says how complete"):
        sirvfit.nowcast(ONE_VERSION)


def test_a_sources_flag_is_honoured():
    table = as_table(COUNTS[:NOW, :NOW]).tail(NOW).drop(columns="as_of")
    flagged = sirvfit.read(table.assign(in_reporting_delay_period=np.arange(NOW) >= NOW - 21), repair=False)
    result = sirvfit.forecast(flagged)
    assert result.hubverse.value.equals(
        sirvfit.forecast(sirvfit.read(table, repair=False), incomplete=21).hubverse.value
    )
    assert "21 days are incomplete" in result.warnings[0]


def test_a_fit_that_misses_the_last_reports_says_so():
    deaths = np.append(np.random.default_rng(0).poisson(0.3, 76), [1, 2, 5, 11, 30, 75, 190, 1400])
    result = sirvfit.forecast(Series.from_counts("2021-01-01", deaths, population=1e8))
    assert any("misses the last reports" in text and "too low" in text for text in result.warnings)


def test_the_commands_write_and_score_the_same_nowcast(tmp_path, capsys):
    as_table(COUNTS).to_csv(file := tmp_path / "versions.csv", index=False)
    assert main(["nowcast", str(file), "--as-of", ORIGIN, "--out", str(tmp_path / "one")]) == 0
    capsys.readouterr()
    options = ["--from", ORIGIN, "--to", ORIGIN, "--workers", "1", "--json", "--out", str(tmp_path / "all")]
    assert main(["backtest", str(file), "--nowcast", *options]) == 0
    ours, naive = json.loads(capsys.readouterr().out)["scores"]
    assert (tmp_path / "one/nowcasts.csv").read_text() == (tmp_path / "all/nowcasts.csv").read_text()
    errors = WEEKS[:4] - COUNTS[NOW - 1, NOW - 28 : NOW].reshape(4, 7).sum(axis=1)
    assert (naive["model"], naive["wis"]) == ("uncorrected", pytest.approx(errors.mean()))
    assert ours["relative_wis"] < 0.2


def test_nuts_takes_over_from_an_approximation_that_fails_its_check(monkeypatch):
    asked = sirvfit.forecast(ONE_VERSION, reporting_delay=6).to_dict()
    monkeypatch.setattr("sirvfit.inference.laplace.MAX_PARETO_K", -np.inf)
    taken = sirvfit.forecast(ONE_VERSION, reporting_delay=6).to_dict()
    assert (asked["diagnostics"]["method"], taken["diagnostics"]["method"]) == ("laplace", "nuts")
    assert taken["diagnostics"]["converged"]
    assert taken["now"]["R"]["median"] == pytest.approx(asked["now"]["R"]["median"], abs=0.03)


@pytest.mark.slow
def test_a_wave_with_an_incomplete_end_gives_back_its_parameters(assert_recovers, tmp_path):
    wave = TYPICAL["sirvd"]
    final = wave.series(seed=1).deaths.count.astype(int)[:75]
    newest = late_reports(final, shares(10), np.random.default_rng(0))[-1]
    fit = sirvfit.fit(Series.from_counts("2021-01-01", newest, population=2e9), reporting_delay=10, seed=1)
    assert_recovers(fit, k=wave.k, b=wave.b, a0=wave.a0)
    last = fit.bands.iloc[68:75]
    assert ((last.final_lower <= final[68:]) & (final[68:] <= last.final_upper)).sum() >= 6
    fit.save(tmp_path / "fit.nc")
    assert sirvfit.load(tmp_path / "fit.nc").forecast(7).equals(fit.forecast(7))
    assert "incomplete report" in fit.plot().get_legend_handles_labels()[1]


@pytest.mark.slow
def test_the_cdcs_file_of_december_2021_is_known_to_be_incomplete(shared):
    result = sirvfit.forecast(sirvfit.read(shared / "current/nchs_weekly_us_as_of_2021-12-10.csv"))
    assert "incomplete" in result.warnings[0]
    assert inside(result.to_dict()["signals"]["deaths"]["new"], [9744, 10268, 10476, 11700])
