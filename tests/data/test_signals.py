"""Any signal is read, cleaned, shown and stored as deaths are."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from sirvfit import InputError
from sirvfit.cli import main
from sirvfit.data import Censored, Counts, Series, find_waves, read, select_wave

DEATHS = [4, 7, 5, 9, 6, 3]


def beside_deaths(header, cells):
    rows = [f"2021-03-0{i + 1},{x},{y}" for i, (x, y) in enumerate(zip(DEATHS, cells, strict=True))]
    return "\n".join([f"date,new_deaths,{header}", *rows]) + "\n"


@pytest.mark.parametrize("header", ["admissions", "New hospital admissions", "hospitalizedIncrease"])
def test_admissions_are_read_alone(daily, wave, header):
    series = daily(wave(), header)
    assert series.signals == ("admissions",)
    assert series.admissions.count.tolist() == wave().tolist()
    assert series.window("2021-03-31").earlier("admissions") == wave()[:30].sum()
    assert abs((find_waves(series, "admissions")[0].peak - series.start).days - 60) <= 3
    assert select_wave(series, 1, "admissions").admissions.total > 0.95 * wave().sum()


def test_admissions_come_from_a_file_or_a_column_that_is_named(write, table, capsys):
    deaths, other = write(table(DEATHS)), write(table([30, 20, 50], "intake"), "other.csv")
    assert (
        main(
            ["data", str(deaths), "--admissions", str(other), "--admissions-column", "intake", "--new-counts"]
        )
        == 0
    )
    assert capsys.readouterr().out.splitlines()[:2] == [
        "date,days,deaths,cases,vaccinated,admissions",
        "2021-03-01,1,4,,,30",
    ]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("hospitalized", [9, 8, 9, 7, 9, 6]),
        ("current_hospitalizations", [9, 8, 9, 7, 9, 6]),
        ("icu_admissions", [9, 8, 9, 7, 9, 6]),
        ("admissions", [9, 8, "see note", 7, 9, 6]),
        ("admissions", [9.5, 8.1, 9.2, 7.7, 9.1, 6.3]),
        ("cumulative_admissions", [9, 8, 7, 6, 5, 4]),
        ("admissions_per_100k", [9, 8, 9, 7, 9, 6]),
    ],
)
def test_a_hospital_column_that_is_not_plainly_admissions_leaves_the_deaths_alone(write, header, cells):
    series = read(write(beside_deaths(header, cells)))
    assert (series.signals, series.deaths.count.tolist()) == (("deaths",), DEATHS)


def test_a_fault_in_admissions_is_a_note_unless_they_were_asked_for(write):
    path = write(beside_deaths("admissions", [9, 8, "see note", 7, 9, 6]))
    assert any("did not read the admissions" in note and "see note" in note for note in read(path).notes)
    with pytest.raises(InputError, match="see note"):
        read(path, admissions_column="admissions")


def test_admissions_found_unasked_do_not_move_the_window(write):
    path = write(beside_deaths("admissions", [9, 8, 9, 7, 9, 6]) + "2021-03-07,,8\n2021-02-28,,5\n")
    assert (read(path).n_days, read(path).admissions.total) == (6, 48)
    assert read(path, start="2021-02-28", end="2021-03-07").admissions.total == 61


def test_every_signal_and_its_bounds_survive_copying_and_storing(tmp_path):
    series = Series.from_counts("2021-01-01", [1, 2, np.nan], admissions=[5, 6, 7]).window("2021-01-02")
    bounded = series.with_counts({"deaths": Counts([0], [1], [2], Censored([1], [1], [1], [9]))})
    assert bounded != series != dataclasses.replace(series, admissions=Counts.empty())
    bounded.to_dataset().to_netcdf(tmp_path / "s.nc", engine="h5netcdf")
    stored = Series.from_dataset(xr.load_dataset(tmp_path / "s.nc", engine="h5netcdf"))
    for copy in (stored, pickle.loads(pickle.dumps(bounded)), dataclasses.replace(bounded, notes=())):
        assert (copy.admissions.count.tolist(), copy.earlier("admissions")) == ([6, 7], 5)
        assert copy.deaths.censored.upper.tolist() == [9]
        assert copy.window("2021-01-01").admissions.total == 18


def test_the_fingerprint_is_that_of_version_0_1():
    series = Series.from_counts("2021-01-01", [1, 2, 3], [4, 5, 6], [0, 10, 20], 1000).window("2021-01-02")
    assert series.fingerprint() == "47807b9b38ca4c47949f60e33121b0f3923d7aade6f88b186e6031f659ec640d"


def test_a_fourth_signal_is_one_description(write, table, root):
    code = f"""
import pathlib, sys, types
source = pathlib.Path({str(root / "sirvfit/data/signals.py")!r}).read_text()
module = sys.modules["sirvfit.data.signals"] = types.ModuleType("sirvfit.data.signals")
exec(source.replace(")\\nSIGNALS =", 'Signal("visits", "visits"))\\nSIGNALS ='), vars(module))
from sirvfit.data import Series, read
series = Series.from_dataset(read(sys.argv[1], start="2021-03-02").to_dataset())
print(series.signals, series.counts("visits").total, series.earlier("visits"), series.to_frame().columns[-1])
"""
    path = write(table(DEATHS, "new_visits"))
    run = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert run.stdout == "('visits',) 30.0 4.0 visits\n", run.stderr


AGES = {"0-64": [1, 2, 0, 3, 1, 1], "65+": [3, 5, 5, 6, 5, 2]}


def stored(series, path):
    series.to_dataset().to_netcdf(path, engine="h5netcdf")
    return Series.from_dataset(xr.load_dataset(path, engine="h5netcdf"))


def by_age(series):
    return {group: counts.count.tolist() for group, counts in series.reports["deaths"].ages.items()}


@pytest.mark.parametrize("total", [{}, {"all": DEATHS}])
def test_age_groups_are_kept_through_windows_and_storing(csv, tmp_path, total):
    rows = [(f"2021-03-0{i + 1}", age, x) for age, xs in (AGES | total).items() for i, x in enumerate(xs)]
    series = read(csv("date,age,new_deaths", rows), sum_over="age")
    assert (series.deaths.count.tolist(), series.reports["deaths"].unit) == (DEATHS, "people")
    for copy in (series, stored(series, tmp_path / "s.nc"), pickle.loads(pickle.dumps(series))):
        assert by_age(copy) == AGES
        assert by_age(copy.window("2021-03-02", "2021-03-04")) == {age: x[1:4] for age, x in AGES.items()}
    assert not by_age(series.with_counts({"deaths": Counts([0], [1], [2])}))


def test_age_groups_are_those_of_the_version(csv, tmp_path):
    rows = [("2021-03-02", "2021-03-01", age, 1) for age in AGES]
    rows += [("2021-03-03", f"2021-03-0{day}", age, 2 + day) for age in AGES for day in (1, 2)]
    series = stored(read(csv("as_of,date,age,new_deaths", rows), sum_over="age"), tmp_path / "s.nc")
    assert by_age(series) == {"0-64": [3, 4], "65+": [3, 4]}
    assert by_age(series.as_known("2021-03-01")) == {"0-64": [1], "65+": [1]}


def test_the_released_constructor_fills_the_one_mapping():
    old, counts = Series.from_counts("2021-01-01", [1, 2]), Counts([0], [1], [7])
    arguments = (old.place, old.start, old.end, None, old.deaths, counts, None, [], 3.0, 4.0, True, True, ())
    series = Series(*arguments, old.record, 0, {"admissions": counts, "earlier_admissions": 5.0})
    assert {name: (x.counts.total, x.earlier) for name, x in series.reports.items()} == {
        "deaths": (3, 3),
        "cases": (7, 4),
        "admissions": (7, 5),
    }
    assert (series.earlier_cases, series.further) == (4, {"admissions": counts, "earlier_admissions": 5})


def test_a_warning_keeps_its_level_when_stored(daily, tmp_path):
    series = daily(range(1, 30))
    for copy in (series, stored(series, tmp_path / "s.nc"), pickle.loads(pickle.dumps(series))):
        (warning,) = (note for note in copy.notes if note.level == "warning")
        assert warning.startswith("deaths: warning: these are read as new counts")


@pytest.mark.parametrize("disease", ["omicron", "covid-19-omicron"])
def test_the_preset_of_a_variant_finds_the_rows_and_the_column_of_its_disease(csv, command, disease):
    rows = [(f"2021-03-0{i + 1}", x, 50) for i, x in enumerate(DEATHS)]
    long = [(date, name, x) for date, *xs in rows for name, x in zip(("SARS-CoV-2", "RSV"), xs, strict=True)]
    for header, table in (("date,pathogen,new_deaths", long), ("date,new_covid_deaths,new_flu_deaths", rows)):
        assert [row["deaths"] for row in command(csv(header, table), "--disease", disease)["rows"]] == DEATHS


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_months_are_dated_without_arithmetic_that_numpy_deprecates(csv):
    series = read(csv("date,new_deaths", [(f"2024-0{month}-01", 9 - month) for month in (1, 2, 3)]))
    assert series.dates[series.deaths.day].astype(str).tolist() == ["2024-01-31", "2024-02-29", "2024-03-31"]
