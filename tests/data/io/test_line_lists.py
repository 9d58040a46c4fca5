"""Line lists of invented people."""

import json

import pytest

from sirvfit import InputError
from sirvfit.data import read

ONSETS = [1, 2, 2, 2, 5, 5, 6, 6, 6, 6]
PEOPLE = [
    {
        "case_id": 70_001 + i,
        "name": f"Zz Person{chr(97 + i)}",
        "age": 31 + 7 * i,
        "sex": "MF"[i % 2],
        "region": "Hill" if i < 7 else "Dale",
        "date_onset": f"2024-03-0{day}",
        "date_of_death": f"2024-03-{day + 7:02}" if i % 3 == 0 else "",
        "died": int(i % 3 == 0),
        "outcome": "Died" if i % 3 == 0 else "Recovered",
        "cases": 1,
    }
    for i, day in enumerate(ONSETS)
]


@pytest.fixture
def people(csv):
    return lambda header: csv(header, ([person[key] for key in header.split(",")] for person in PEOPLE))


@pytest.mark.parametrize(
    "header",
    [
        "date_onset",
        "date_onset,sex",
        "case_id,date_onset",
        "name,date_onset,died",
        "date_onset,age,sex,died",
        "date_onset,cases",
        "case_id,date_onset,region,cases",
        "case_id,name,age,sex,region,date_onset,date_of_death,outcome",
    ],
)
def test_a_line_list_is_refused_by_that_name_and_counted_when_announced(people, command, header):
    path = people(header)
    refusal = command(path, "--country", "Chad")
    assert "line list" in refusal
    assert "--line-list" in refusal
    result = command(path, "--line-list", "--date-column", "date_onset", "--country", "Chad")
    assert [row["cases"] for row in result["rows"]] == [1, 3, 0, 0, 2, 4]
    assert not any(secret in refusal + json.dumps(result) for secret in ("Zz", "7000"))


@pytest.mark.parametrize("column", ["age", "case_id", "date_of_death"])
def test_a_persons_number_is_never_a_count(people, column):
    with pytest.raises(InputError, match="line list"):
        read(people("case_id,age,date_onset,date_of_death"), date_column="date_onset", deaths_column=column)


def test_the_date_says_what_is_counted_and_each_signal_may_have_its_own(people, said):
    path = people("name,region,date_onset,date_of_death")
    with pytest.raises(InputError, match=r"'date_onset', 'date_of_death'.*date_column"):
        read(path, line_list=True)
    deaths = read(path, line_list=True, date_column="date_of_death", country="Chad")
    assert (deaths.signals, deaths.deaths.count.tolist()) == (("deaths",), [1, 1, 0, 0, 0, 2])
    assert said(deaths, "6 with no such date")
    both = read(path, line_list=True, cases_column="date_onset", deaths_column="date_of_death", region="Hill")
    assert (both.cases.total, both.deaths.total) == (7, 3)


@pytest.mark.parametrize(
    "options", [{"deaths_column": "died"}, {"deaths_column": "outcome"}, {"where": "outcome=died"}]
)
def test_an_outcome_picks_the_people(people, options):
    series = read(people("case_id,date_onset,died,outcome"), line_list=True, **options)
    assert series.deaths.count.tolist() == [1, 1, 0, 0, 0, 2]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,date\nZz One,2024-03-01\nZz Two,2024-03-01\n", {"where": "name=Z"}),
        ("name,date\nZz One,2024-03-01\nZz, Two,2024-03-01\n", {}),
        ("name,date\nOne,2024-03-01\nTwo,2024-03-01\nThree,Zz 4\n", {}),
    ],
)
def test_no_error_quotes_a_person(write, text, options):
    with pytest.raises(InputError) as error:
        read(write(text), line_list=True, **options)
    assert "Zz" not in str(error.value)


def test_small_counts_by_sex_with_row_numbers_are_no_line_list(csv):
    rows = [
        (2 * day + i, f"2024-03-0{day}", sex, (day + i) % 2)
        for day in range(1, 8)
        for i, sex in enumerate("MF")
    ]
    assert read(csv("id,date,sex,new_deaths", rows), sum_over="sex").deaths.total == 7


def test_serial_numbers_date_people_but_totals_of_that_size_do_not(csv):
    people = csv("id,date_of_death", [("a", 45352), ("b", 45352), ("c", 45354)])
    assert read(people, line_list=True).deaths.count.tolist() == [2, 0, 1]
    totals = csv("date,deaths_to_date", [("2024-03-01", 45352), ("2024-03-02", 45354)])
    assert read(totals).deaths.total == 2
