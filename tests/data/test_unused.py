"""A reading option is named as unused exactly where the file gives it nothing to do."""

import pandas as pd
import pytest

from sirvfit.data import read
from sirvfit.notes import unused_among

DEATHS = [50, 61, 48, 77, 52, 40, 66, 45, 58, 43]
DAYS = pd.date_range("2021-01-01", periods=10)


def unused(dates, extra, options):
    table = pd.DataFrame({"date": dates, "deaths": DEATHS, **extra})
    return [note.text.split()[0] for note in unused_among(read(table, **options).notes)]


@pytest.mark.parametrize(
    ("options", "flag", "dates", "extra"),
    [
        ({"day_first": True}, "--day-first", DAYS.strftime("%d/%m/%Y"), {}),
        ({"day_first": False}, "--month-first", DAYS.strftime("%m/%d/%Y"), {}),
        ({"time_unit": "week"}, "--time-unit", range(10), {}),
        ({"weeks_are": "mmwr"}, "--weeks-are", [f"2021-W{x}" for x in range(10, 20)], {}),
        ({"dates_are": "start"}, "--dates-are", pd.date_range("2021-01-04", periods=10, freq="7D"), {}),
        ({"year": 2021}, "--year", DAYS.strftime("%d %B"), {}),
        ({"missing": "7"}, "--missing", DAYS, {"cases": [7, *DEATHS[1:]]}),
        ({"dose": 1}, "--dose", DAYS, {"people_vaccinated": range(100, 1100, 100)}),
    ],
)
def test_an_option_is_unused_on_plain_days_and_used_where_it_applies(options, flag, dates, extra):
    assert unused(DAYS, {}, options) == [flag]
    assert unused(dates, extra, options) == []
