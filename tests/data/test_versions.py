"""Files that hold each published version of the data."""

import datetime as dt

import pandas as pd
import pytest
import xarray as xr

from sirvfit import InputError
from sirvfit.data import Series, read, read_versions

# By day of publication, the counts from 1 March on. None is a date that the version does not hold.
HISTORY = {4: [10, 18, 7], 6: [10, 21, 15, 12, 4], 8: [None, None, 16, 14, 9, 6, 3]}


@pytest.fixture
def history(csv):
    def history(header="as_of", versions=HISTORY, places=("Chad",)):
        rows = [
            (f"2024-03-{published:02}", place, f"2024-03-0{day + 1}", x)
            for place in places
            for published, counts in versions.items()
            for day, x in enumerate(counts)
            if x is not None
        ]
        return csv(f"{header},country,date,new_deaths", rows[::-1])

    return history


@pytest.mark.parametrize("header", ["as_of", "Data As Of", "issue", "vintage", "release_date", "fetched"])
def test_a_file_reads_as_its_latest_version_or_as_known_on_a_day(history, header):
    path = history(header)
    assert read(path).deaths.count.tolist() == [10, 21, 16, 14, 9, 6, 3]
    assert read(path, known_on="2024-03-07").deaths.count.tolist() == HISTORY[6]
    with pytest.raises(InputError, match="the first is of 2024-03-04"):
        read(path, known_on="2024-03-03")


def test_versions_are_never_added(history):
    with pytest.raises(InputError, match="never added"):
        read(history(), sum_over="as_of")
    assert read(history(), region_column="as_of").deaths.total == 79
    assert read(history(), region_column="as_of", region="2024-03-04").deaths.total == 35
    assert read(history(), where="as_of=2024-03-06").deaths.total == 62


def test_a_later_version_withdraws_what_it_blanks_or_leaves_out(history):
    series = read(history(versions={6: [10, 21, 15, 12, 4], 8: [10, "", 15, None, 4, 6]}))
    assert series.deaths.day.tolist() == [0, 2, 4, 5]


def test_a_version_that_lists_only_changes_leaves_the_rest(history):
    series = read(history(versions={6: [10, 21, 15, 12, 4], 8: [11, None, None, None, 7, 6]}))
    assert series.deaths.count.tolist() == [11, 21, 15, 12, 7, 6]


def test_every_version_of_every_place_is_what_read_gives(history):
    path = history(places=("Chad", "Peru"))
    found = read_versions(path)
    assert set(found) == {"Chad", "Peru"}
    assert found["Peru"].dates == tuple(dt.date(2024, 3, day) for day in HISTORY)
    assert found["Peru"].latest == read(path, country="Peru")
    assert found["Peru"].at("2024-03-05") == read(history(versions={4: HISTORY[4]}, places=["Peru"]))
    limited = read_versions(history(), country="TCD", known_on="2024-03-06")["Chad"]
    assert (len(limited.dates), limited.at("2024-03-09").deaths.total) == (2, 62)


def test_a_file_without_versions_has_only_its_latest(write, table, history):
    path = write(table([4, 6, 5]))
    (versions,) = read_versions(path).values()
    assert (versions.dates, versions.latest) == ((), read(path))
    with pytest.raises(InputError, match="no data versions"):
        versions.at("2021-03-02")
    with pytest.raises(InputError, match="no column of data versions"):
        read(path, known_on="2021-03-02")
    assert read_versions(history(versions={6: HISTORY[6]}))["Chad"].dates == ()


def test_another_file_without_versions_gives_nothing_later_either(history, csv):
    cases = csv("date,new_cases", ((f"2024-03-0{day}", 50) for day in range(1, 10)), "cases.csv")
    assert read(history(), cases=cases, known_on="2024-03-04").cases.total == 200


def test_flagged_reports_are_kept_as_incomplete_days(csv, said, tmp_path):
    rows = [(f"2024-03-0{day + 1}", x, day > 4) for day, x in enumerate([20, 25, 22, 27, 24, 15, 6])]
    series = read(csv("date,deaths,in_reporting_delay_period", rows))
    assert said(series, "2024-03-06 to 2024-03-07", "incomplete")
    series.to_dataset().to_netcdf(tmp_path / "s.nc", engine="h5netcdf")
    loaded = Series.from_dataset(xr.load_dataset(tmp_path / "s.nc", engine="h5netcdf"))
    windows = (loaded, loaded.window(end="2024-03-06"), loaded.window(end="2024-03-05"))
    assert [window.incomplete_days for window in windows] == [2, 1, 0]


@pytest.mark.parametrize(
    ("name", "column", "place", "signal"),
    [
        ("flusight/admissions.csv.gz", "state", "Ohio", "admissions"),
        ("germany/admissions.csv.gz", "state", "Germany", "admissions"),
        ("hub/vintages.csv.gz", "country", "Austria", "cases"),
    ],
)
def test_real_versions_against_pandas(shared, name, column, place, signal):
    raw = pd.read_csv(shared / name).query(f"{column} == @place").sort_values("as_of")
    versions = read_versions(shared / name)[place]
    assert list(map(str, versions.dates)) == raw["as_of"].unique().tolist()
    for date in versions.dates[::19]:
        known = raw[raw["as_of"] <= str(date)].drop_duplicates("date", keep="last").sort_values("date")
        series = versions.at(date)
        assert (series.place, series.record[signal].value.tolist()) == (place, known[signal].tolist())
