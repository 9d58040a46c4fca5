"""Tables by pathogen, indicator, age, sex or anything else."""

import ast
import re
import shlex

import pytest

from sirvfit import InputError
from sirvfit.data import read, read_all

SHAPE = [2, 5, 9, 7, 3, 1]
UNIT = sum(SHAPE)


@pytest.fixture
def strata(csv):
    """Write a table in which each group's deaths are a multiple of one curve."""

    def strata(header, sizes, value="deaths"):
        rows = [
            (f"2024-03-0{day + 1}", *group.split("|"), size * x)
            for day, x in enumerate(SHAPE)
            for group, size in sizes.items()
        ]
        return csv(f"date,{header},{value}", rows)

    return strata


@pytest.mark.parametrize(
    ("header", "sizes", "expected"),
    [
        ("sex", {"M": 1, "F": 2}, 3),
        ("Sex", {"M": 1, "F": 1}, 2),
        ("gender", {"Male": 1, "Female": 2, "Both sexes": 3}, 3),
        ("sexo", {"1": 1, "2": 2}, 3),
        ("Age group", {"0-64": 1, "65+": 4, "85+": 2}, 5),
        ("age", {"<18": 1, "18-49": 2, "18-64": 3, "50+": 6, "65+": 5}, 9),
        ("Altersgruppe", {"00+": 5, "00-59": 1, "60+": 4}, 5),
        ("band", {"0-64": 1, "65+": 4}, 5),
        ("age,age_code", {"0-64|a": 1, "65+|b": 4}, 5),
        ("organism", {"E. coli": 1, "Listeria": 4}, 1),
        ("pathogen,age", {"RSV|all": 3, "RSV|65+": 1, "Influenza A|all": 7, "Influenza A|65+": 5}, 3),
        ("virus,sex", {"flu|m": 1, "flu|f": 2, "covid|m": 7, "covid|f": 5}, 3),
        ("version", {"v1": 1, "v2": 2}, 2),
        ("setting", {"care home": 1, "People's hospital": 2, "All": 4}, 4),
    ],
)
def test_a_refusal_lists_the_strata_and_its_remedy_works_as_typed(strata, command, header, sizes, expected):
    path = strata(header, sizes)
    message = command(path)
    assert repr(header.split(",")[0]) in message
    assert all(label.split("|")[0] in message for label in sizes)
    rows = command(path, *shlex.split(message.partition("for example:")[2]))["rows"]
    assert sum(row["deaths"] for row in rows) == expected * UNIT

    with pytest.raises(InputError) as error:
        read(path)
    keywords = re.findall(r"`(\w+)=(.*?)`", str(error.value).partition("for example:")[2])
    assert read(path, **{name: ast.literal_eval(x) for name, x in keywords}).deaths.total == expected * UNIT


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [
        ({"0-17": 1, "18-64": 2, "65+": 4, "unknown": 1}, 8),
        ({"Under 1 year": 1, "0-17 years": 2, "1-4 years": 1, "18 years and over": 4}, 6),
        ({"0-5 months": 1, "6-11 months": 2, "1-4 years": 3, "5+": 4}, 10),
        ({"Y_LT5": 1, "Y5-64": 2, "Y_GE65": 4, "Y_GE85": 3}, 7),
        ({"A00-A59": 1, "A60+": 2, "A80+": 1}, 3),
        ({"0-5": 1, "5-10": 2, "10+": 4}, 7),
        ({"0-64": 1, "65+": 2, "All ages": 4}, 4),
        ({"young": 3, "old": 4, "alles zusammen": 7}, 7),
    ],
)
def test_a_sum_counts_nobody_twice(strata, sizes, expected):
    path = strata("age", sizes)
    assert read(path, sum_over="age").deaths.total == expected * UNIT
    assert read(path, region_column="age", country="Chad").deaths.total == expected * UNIT


@pytest.mark.parametrize("options", [{"sum_over": "cohort"}, {"region_column": "cohort", "country": "Chad"}])
def test_age_groups_that_overlap_in_part_are_refused(strata, options):
    with pytest.raises(InputError, match=r"'0-64' and '60\+'.*overlap"):
        read(strata("cohort", {"0-64": 1, "60+": 2}), **options)


def test_values_of_one_column_are_alternatives_and_symbols_count(strata):
    path = strata("age", {"<5": 1, "5": 2, "5+": 4, "6+": 8})
    assert read(path, where=["age=<5", "Age = 6+"], sum_over=["age"]).deaths.total == 9 * UNIT
    assert read(path, where={"age": 5}).deaths.total == 2 * UNIT


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "sx=M"}, "no column 'sx'.*did you mean 'sex'"),
        ({"sum_over": "gender"}, "no column 'gender'"),
        ({"where": "sex=X"}, "no value 'X'.*'M', 'F'"),
        ({"where": "sex"}, "a column and a value"),
    ],
)
def test_a_wrong_condition_is_refused(strata, options, cause):
    with pytest.raises(InputError, match=cause):
        read(strata("sex", {"M": 1, "F": 2}), **options)


def test_each_place_needs_a_disease_only_if_it_has_several(strata):
    path = strata("country,pathogen", {"Peru|SARS-CoV-2": 1, "Chad|SARS-CoV-2": 2, "Chad|Influenza": 4})
    assert [isinstance(x, InputError) for x in read_all(path).values()] == [False, True]
    assert isinstance(read_all(path, region_column="pathogen")["Chad"], InputError)
    for options in ({"pathogen": "covid-19"}, {"where": "pathogen=COVID"}):
        series = read(path, country="Chad", **options)
        assert (series.place, series.deaths.total) == ("Chad", 2 * UNIT)
    with pytest.raises(InputError, match="no 'flu'"):
        read(path, country="Peru", pathogen="flu")


def test_diseases_are_never_strung_together_over_time(csv):
    rows = [(f"2024-03-0{day}", "RSV" if day < 4 else "Influenza", day) for day in range(1, 7)]
    with pytest.raises(InputError, match="several diseases"):
        read(csv("date,disease,new_deaths", rows))


def test_indicators_are_chosen_or_added(strata):
    path = strata("indicator", {"confirmed deaths": 1, "probable deaths": 2, "cases": 9}, "value")
    with pytest.raises(InputError, match="where='indicator=confirmed deaths'"):
        read(path)
    series = read(path, sum_over="indicator")
    assert (series.deaths.total, series.cases.total) == (3 * UNIT, 9 * UNIT)


@pytest.mark.parametrize("options", [{"sum_over": "state"}, {"country": "United States"}])
@pytest.mark.parametrize("nation", ["US", "USA", "United States", "National"])
def test_a_nation_is_never_added_to_some_of_its_states(strata, nation, options):
    assert read(strata("state", {"TX": 1, "OH": 2, nation: 30}), **options).deaths.total == 30 * UNIT


def test_regions_that_hold_others_are_not_added_or_relabelled(strata):
    with pytest.raises(InputError, match=r"'England'.*may hold"):
        read(strata("area", {"England": 9, "London": 2, "Wales": 1}), country="UK")
    path = strata("state", {"Bayern": 1, "Berlin": 2, "Deutschland": 30})
    assert read(path, country="Germany").deaths.total == 30 * UNIT
    with pytest.raises(InputError, match="no place 'France'"):
        read(path, country="France")


def test_countries_are_added_when_asked(strata):
    series = read(strata("country", {"Chad": 1, "Peru": 2}), sum_over="country")
    assert (series.deaths.total, series.population) == (3 * UNIT, None)


@pytest.mark.parametrize(("people", "expected"), [((400, 600), 1000), ((900, 900), 900)])
def test_the_populations_of_strata_are_added_unless_they_repeat_the_whole(strata, people, expected):
    path = strata("sex,population", {f"M|{people[0]}": 1, f"F|{people[1]}": 2})
    assert read(path, sum_over="sex").population == expected


def test_two_breakdowns_of_one_whole_are_not_added(strata):
    path = strata("by,level", {"sex|M": 2, "sex|F": 3, "setting|home": 1, "setting|ward": 4})
    with pytest.raises(InputError, match="same whole"):
        read(path, sum_over="level")
    assert read(path, sum_over="level", where="by=setting").deaths.total == 5 * UNIT


@pytest.mark.parametrize(
    ("young", "expected"), [([1, None, 2, 1], [31, 40, 37, 21]), ([50, None, 60, 40], [80, 95, 60])]
)
def test_a_group_without_a_row_is_zero_only_where_zeros_are_left_out(csv, young, expected):
    counts = {"0-64": young, "65+": [30, 40, 35, 20]}
    rows = [(f"2024-03-0{i + 1}", age, x) for age, xs in counts.items() for i, x in enumerate(xs) if x]
    assert read(csv("date,age,new_deaths", rows), sum_over="age").deaths.count.tolist() == expected


@pytest.mark.parametrize("header", ["published", "age", "version"])
def test_a_column_that_only_describes_the_rows_changes_nothing(csv, header):
    rows = [
        (f"2024-03-0{i + 1}", f"2024-03-1{i}" if header == "published" else 60 + i, x)
        for i, x in enumerate(SHAPE)
    ]
    assert read(csv(f"date,{header},deaths", rows)).deaths.count.tolist() == SHAPE
