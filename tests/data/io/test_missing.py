"""Suppressed counts, marks, codes and blanks."""

import datetime as dt

import numpy as np
import pytest
import xarray as xr

from sirvfit import InputError
from sirvfit.data import Series, as_reported, read

WAVE = [12, 19, 33, 41, 28, 17, 11]


def around(mark):
    return [mark, mark, *WAVE, mark]


def bounds(series):
    return list(zip(*(array.tolist() for array in series.deaths.censored.arrays()), strict=True))


@pytest.mark.parametrize(
    ("mark", "lower", "upper"),
    [
        *((mark, 0, 4) for mark in ("<5", "< 5", "<5*", "fewer than 5", "Less than 5", "[<5]", "0-4", "<=4")),
        *((mark, 1, 9) for mark in ("1-9", "1 to 9", "1\u20139", "[1-9]", "Suppressed (1-9)")),
        ("\u226410", 0, 10),
    ],
)
def test_a_mark_with_bounds_is_a_censored_report(weekly, mark, lower, upper):
    series = read(weekly(around(mark)))
    assert series.deaths.count.tolist() == WAVE
    assert set(series.deaths.days) == {7}
    assert bounds(series) == [(day, 7, lower, upper) for day in (6, 13, 69)]


def test_below_five_is_at_least_one_where_zeros_are_written(weekly):
    series = read(weekly([0, "<5", 0, 14, "<5", 0, 0, "<5"]))
    assert series.deaths.count.tolist() == [0, 0, 14, 0, 0]
    assert {report[2:] for report in bounds(series)} == {(1, 4)}


@pytest.mark.parametrize(
    "mark",
    [
        *("*", "**", "x", "[c]", "~", "\u2020", "Suppressed", "DS", "NR", "not reported", "n.p.", ">100"),
        *(9999, 99999, 999, "9999.0", -99, -999, -9999, -9, -1),
    ],
)
def test_a_mark_without_bounds_is_unknown_and_noted(weekly, said, mark):
    series = read(weekly(around(mark)))
    assert (series.deaths.count.tolist(), series.n_days, bounds(series)) == (WAVE, 70, [])
    assert said(series, str(mark).removesuffix(".0"), "unknown")
    assert as_reported(series.record["deaths"])[0].value.tolist() == WAVE


@pytest.mark.parametrize(
    ("values", "header"),
    [
        ([8200, 9100, 9999, 10400, 9999, 8700], "new_deaths"),
        ([700, 900, 999, 999, 999, 1010], "cumulative_deaths"),
    ],
)
def test_nines_that_fit_their_series_are_counts(daily, values, header):
    assert daily(values, header).record["deaths"].value.tolist() == values


def test_a_code_does_not_pass_for_a_running_total_or_hide_one(weekly):
    assert read(weekly([5, 17, 40, 9999, 90, 120, 135, 141, 150])).deaths.total == 150


def test_the_user_names_marks_and_their_bounds(weekly, command):
    with pytest.raises(InputError, match="missing='hidden'"):
        read(weekly(around("hidden")))
    assert read(weekly(around(77)), missing=77).deaths.count.tolist() == WAVE
    assert bounds(read(weekly(around("")), missing="blank=1-9"))[0] == (6, 7, 1, 9)
    rows = command(weekly(around("?!")), "--missing", "?!=1-3", "--missing", "-99")["rows"]
    assert (rows[0]["deaths"], rows[0]["deaths_lower"], rows[0]["deaths_upper"]) == (None, 1, 3)


@pytest.mark.parametrize("footnote", ["* Counts between 1 and 4 are suppressed", "* 1-4"])
def test_a_footnote_gives_a_symbol_its_bounds(weekly, footnote):
    assert bounds(read(weekly(around("*"), after=[(footnote, "")])))[0] == (6, 7, 1, 4)


def test_a_footnote_on_ages_gives_no_bounds(weekly):
    assert bounds(read(weekly(around("*"), after=[("* Suppressed for children under 5 years", "")]))) == []


@pytest.mark.parametrize("header", ["date,deaths", "week_ending,deaths"])
@pytest.mark.parametrize("blank", ["", "NA"])
def test_a_blank_week_never_lengthens_the_next_report(weekly, header, blank):
    values = [0, blank, blank, 0, blank, 24, blank, 15, blank, 13, blank, blank, 31, blank, blank, 0]
    series = read(weekly(values, header), cumulative=False)
    assert series.deaths.count.tolist() == [0, 0, 24, 15, 13, 31, 0]
    assert set(series.deaths.days) == {7}


def test_blank_days_never_lengthen_the_next_report(daily):
    series = daily([11, *[""] * 8, 10, *[""] * 6, 12, *[""] * 9, 10, 11, 13, "", "", "", 14])
    assert set(series.deaths.days) == {1}


def test_suppressed_strata_add_their_bounds(csv):
    cells = {
        "2024-01-06": (20, "1-4"),
        "2024-01-13": (30, 12),
        "2024-01-20": (25, ""),
        "2024-01-27": ("1-4", "1-4"),
    }
    rows = [(date, sex, x) for date, pair in cells.items() for sex, x in zip("MF", pair, strict=True)]
    series = read(csv("date,sex,new_deaths", rows), sum_over="sex")
    assert (series.deaths.count.tolist(), bounds(series)) == ([42], [(6, 7, 21, 24), (27, 7, 2, 8)])


def test_bounds_survive_windows_storage_and_the_table(weekly, tmp_path):
    series = read(weekly(around("<10")), region="Vermont")
    series.to_dataset().to_netcdf(tmp_path / "s.nc", engine="h5netcdf")
    loaded = Series.from_dataset(xr.load_dataset(tmp_path / "s.nc", engine="h5netcdf"))
    assert (loaded, loaded.code) == (series, "US-VT")
    assert bounds(loaded.window("2024-10-06", "2024-11-30")) == [(6, 7, 0, 9)]
    assert read(series.to_frame()).deaths == series.deaths


@pytest.mark.parametrize(
    "header",
    [
        "Date_reported,Country,WHO_region,New_deaths,Cumulative_deaths",
        "date,location,x,new_deaths,total_deaths",
    ],
)
@pytest.mark.parametrize(
    ("new", "known"),
    [
        ([40, 55, 38, 31, 20, *[""] * 9], [40, 55, 38, 31, 20]),
        ([40, 55, 38, 31, 20, *[""] * 9, 3, 0], [40, 55, 38, 31, 20, 3, 0]),
        (["", "", 1, "", 2, "", "", "", "", "", 1], [0, 0, 1, 0, 2, 0, 0, 0, 0, 0, 1]),
    ],
)
def test_a_flat_total_beside_blank_new_counts_is_unknown_unless_zeros_are_likely(csv, header, new, known):
    totals = np.cumsum([x or 0 for x in new])
    rows = [
        (dt.date(2023, 1, 1) + dt.timedelta(7 * i), "Chad", "AFRO", x, totals[i]) for i, x in enumerate(new)
    ]
    series = read(csv(header, rows))
    assert series.deaths.count.tolist() == as_reported(series.record["deaths"])[0].value.tolist() == known
    assert set(series.deaths.days) == {7}


def test_zeros_of_monthly_data_stay(csv):
    counts = [0, 0, 0, 90, 400, 260, 0, 0, 0, 0, 180, 0]
    series = read(csv("month,cases", ((f"2011-{i + 1:02}", x) for i, x in enumerate(counts))))
    assert series.cases.count.tolist() == counts


def test_a_total_that_never_moves_is_from_before_the_data(daily):
    series = daily([3] * 30, "total_deaths")
    assert (series.deaths.total, series.earlier_deaths) == (0, 3)
