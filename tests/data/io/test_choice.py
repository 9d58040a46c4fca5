"""Which column is read, where several could be."""

import itertools

import pandas as pd
import pytest

from sirvfit import InputError
from sirvfit.data import read

DATES = [f"2024-03-{day:02}" for day in range(1, 11)]
ONE = [3, 9, 14, 22, 19, 25, 12, 8, 5, 6]
ALL = [900, 870, 930, 910, 880, 940, 905, 860, 915, 890]


@pytest.fixture
def columns(csv):
    return lambda header, *values: csv(f"date,{header}", zip(DATES, *values, strict=True))


@pytest.mark.parametrize("blanks", [0, 3])
@pytest.mark.parametrize(
    ("disease", "every"),
    [
        ("COVID-19 Deaths", "Total Deaths"),
        ("covid_deaths", "all_cause_deaths"),
        ("Deaths involving COVID-19", "Total deaths"),
        ("Cholera deaths", "All deaths"),
        ("influenza_deaths", "deaths_total"),
        ("deaths", "total_deaths"),
        ("deaths", "Deaths (all causes)"),
    ],
)
def test_one_disease_is_read_beside_all_causes_which_are_named(columns, said, disease, every, blanks):
    series = read(columns(f"{every},{disease}", ALL, [""] * blanks + ONE[blanks:]))
    assert series.deaths.total == sum(ONE[blanks:])
    assert said(series, repr(every), "--deaths-column")


@pytest.mark.parametrize(
    "header", ["covid_deaths,flu_deaths", "deaths,RSV deaths", "male_deaths,female_deaths"]
)
def test_columns_with_equal_claims_are_asked_about(columns, header):
    with pytest.raises(InputError, match=f"{header.split(',')[1]}.*deaths_column="):
        read(columns(header, ALL, ONE))


def test_the_disease_picks_its_column_under_any_name(columns, command):
    path = columns("Total deaths,COVID deaths,Flu deaths", ALL, ALL, ONE)
    assert sum(row["deaths"] for row in command(path, "--disease", "influenza")["rows"]) == sum(ONE)
    with pytest.raises(InputError, match="has deaths of 'measles'"):
        read(path, pathogen="measles")


@pytest.mark.parametrize(
    "header", ["new_deaths,total_deaths", "deaths,total_deaths", "covid_deaths,cum_deaths"]
)
def test_a_running_total_beside_its_new_counts_is_no_rival(columns, said, header):
    series = read(columns(header, ONE, itertools.accumulate(ONE)))
    assert series.deaths.count.tolist() == ONE
    assert not said(series, "not from")


def test_a_total_is_read_beside_its_parts_which_are_named(columns, said):
    series = read(columns("deaths_male,deaths_female,deaths", ALL, ONE, map(sum, zip(ALL, ONE, strict=True))))
    assert series.deaths.total == sum(ALL) + sum(ONE)
    assert said(series, "'deaths_male', 'deaths_female'")


@pytest.mark.parametrize(
    "header",
    [
        ",Male,,Female,\ndate,cases,deaths,cases,deaths",
        "date,Male,Male,Female,Female\n,cases,deaths,cases,deaths",
    ],
)
def test_the_sexes_above_the_signals_are_a_stratum(csv, header):
    path = csv(header, zip(DATES, ALL, ONE, ALL, [2 * x for x in ONE], strict=True))
    with pytest.raises(InputError, match=r"'Male', 'Female'.*sum_over='sex'"):
        read(path)
    assert read(path, sum_over="sex").deaths.total == 3 * sum(ONE)
    assert read(path, where="sex=male").deaths.total == sum(ONE)
    assert read(path, deaths_column="Female deaths").deaths.total == 2 * sum(ONE)


@pytest.mark.parametrize("header", ["date,Deaths,,\n,Men,Women,Total", ",Deaths,,\ndate,Men,Women,Total"])
def test_the_sexes_below_a_signal_are_never_read_as_the_first(csv, header):
    path = csv(header, ((date, x, 2 * x, 3 * x) for date, x in zip(DATES, ONE, strict=True)))
    with pytest.raises(InputError, match="where='sex=Total'"):
        read(path)
    assert read(path, sum_over="sex").deaths.total == 3 * sum(ONE)


def test_places_above_the_signals_are_regions_also_in_a_dataframe():
    names = pd.MultiIndex.from_product([["Hill", "Dale"], ["cases", "deaths"]])
    frame = pd.DataFrame(zip(ALL, ALL, ALL, ONE, strict=True), pd.to_datetime(DATES), names)
    assert read(frame, region="Dale").deaths.count.tolist() == ONE


def test_a_title_is_no_row_of_the_header(csv):
    path = csv("Deaths reported,,\ndate,count,rate", zip(DATES, ONE, ONE, strict=True))
    assert read(path, deaths_column="count").deaths.count.tolist() == ONE


def test_new_counts_that_never_fall_get_a_warning(daily, said):
    assert said(daily(itertools.accumulate(ONE * 2)), "warning", "--cumulative")
    assert not said(daily(ONE * 2), "warning")


def test_weekly_sums_for_every_day_are_refused(daily, wave):
    with pytest.raises(InputError, match="weeks overlap"):
        daily(pd.Series(wave()).rolling(7, 1).sum(), "weekly_hosp_admissions")


@pytest.mark.parametrize("header", ["countryname", "CountryName", "ctry", "Reporting country", "wo", "adm0"])
@pytest.mark.parametrize("label", ["Austria", "AUT", "AT"])
def test_a_column_of_places_under_any_header_stops_a_relabelling(columns, header, label):
    path = columns(f"{header},deaths", [label] * 10, ONE)
    assert read(path, country="Austria").population == pytest.approx(8.9e6, rel=0.01)
    with pytest.raises(InputError, match=f"no country 'Germany'.*{label}"):
        read(path, country="Germany")


def test_a_place_that_only_the_user_names_is_noted(columns, said):
    assert said(read(columns("deaths", ONE), country="Chad"), "names no place", "Chad")
