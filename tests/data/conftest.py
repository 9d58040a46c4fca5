import datetime as dt
import json

import numpy as np
import pytest

from sirvfit.cli import main
from sirvfit.data import read


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file and return its path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def table():
    """Spell a daily column as CSV from Monday 2021-03-01 on. None is a missing row, "" a blank."""

    def table(values, header="new_deaths"):
        first = dt.date(2021, 3, 1)
        rows = [f"{first + dt.timedelta(i)},{x}" for i, x in enumerate(values) if x is not None]
        return "\n".join([f"date,{header}", *rows]) + "\n"

    return table


@pytest.fixture
def daily(write, table):
    """Read such a column."""
    return lambda values, header="new_deaths", **options: read(write(table(values, header)), **options)


@pytest.fixture
def wave():
    """Draw Poisson counts around a bell."""

    def wave(height=200, days=120, peak=60, width=20, seed=0):
        mean = height / np.cosh((np.arange(days) - peak) / width) ** 2
        return np.random.default_rng(seed).poisson(mean)

    return wave


@pytest.fixture
def csv(write):
    """Write a header and rows of cells, and return the path."""

    def csv(header, rows, name="data.csv"):
        lines = (",".join(f'"{x}"' if "," in str(x) else str(x) for x in row) for row in rows)
        return write("\n".join([header, *lines]) + "\n", name)

    return csv


@pytest.fixture
def weekly(csv):
    """Write a column of weeks, of which the first is dated Saturday 2024-10-05 unless told."""

    def weekly(values, header="week_ending,deaths", first=dt.date(2024, 10, 5), after=()):
        return csv(header, [*((first + dt.timedelta(7 * i), x) for i, x in enumerate(values)), *after])

    return weekly


@pytest.fixture
def reports():
    """Return a signal's reports as (last date, days, count)."""

    def reports(series, signal="deaths"):
        day, days, count = series.counts(signal).arrays()
        return list(zip(map(str, series.dates[day]), days.tolist(), count.tolist(), strict=True))

    return reports


@pytest.fixture
def said():
    """Tell whether one note holds all the parts."""
    return lambda series, *parts: any(all(part in note for part in parts) for note in series.notes)


@pytest.fixture
def command(capsys):
    """Run ``sirvfit data`` and return its JSON, or its message where it refuses."""

    def command(*arguments):
        status = main(["data", *map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else err

    return command
