"""A source that is read with no place named gives its one place, or else all of them."""

import pandas as pd
import pytest

from sirvfit.data import read, read_all, read_one_or_all, reader


def table(**labels):
    days = pd.DataFrame({"date": pd.date_range("2021-01-01", periods=9), "new_deaths": [3, 1, 4] * 3})
    return days.merge(pd.DataFrame(labels), how="cross")


@pytest.mark.parametrize(
    ("labels", "prefer_all", "expected"),
    [
        ({"country": ["Peru"]}, False, read),
        ({"country": ["Peru"]}, True, read),
        ({"country": ["Peru", "Chile"]}, False, read_all),
        ({"country": ["Peru", "Peru"], "region": ["Lima", "Cusco"]}, False, read),
        ({"country": ["Peru", "Peru"], "region": ["Lima", "Cusco"]}, True, read_all),
    ],
)
def test_the_source_is_parsed_once(labels, prefer_all, expected, monkeypatch):
    source, parsed, load_table = table(**labels), [], reader.load_table
    wanted = expected(source)
    monkeypatch.setattr(reader, "load_table", lambda *given: parsed.append(1) or load_table(*given))
    assert read_one_or_all(source, prefer_all=prefer_all) == wanted
    assert len(parsed) == 1
