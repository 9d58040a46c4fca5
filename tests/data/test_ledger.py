"""Every count is used or set aside for a reason, and a large loss is a warning whose remedy works."""

import datetime as dt
import pickle
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from sirvfit.cli import main
from sirvfit.data import Series, read

DAYS = [dt.date(2024, 3, 4) + dt.timedelta(i) for i in range(40)]
COUNTS = dict(zip(("Ashby", "Brayton", "Calder"), np.random.default_rng(3).poisson(40, (3, 40)), strict=True))
TOTAL = sum(COUNTS.values()).sum()


def rows_of(counts):
    return [
        (place, day, x)
        for place, xs in counts.items()
        for day, x in zip(DAYS, xs, strict=True)
        if x is not None
    ]


def warnings(result):
    return [note for note in result["notes"] if "warning: " in note]


def total(result):
    return sum(row["cases"] or 0 for row in result["rows"])


def test_each_count_has_its_reason_and_the_sum_is_the_columns(csv, tmp_path):
    days = DAYS[:20]
    new = [9, 11, 10, 12, 9, 8, 11, 10, 400, 9, 12, 11, 10, -3, 9, 11, 10, 12, 9, 9999]
    rows = [("Ashby", "lab", "flu", day, x) for day, x in zip(days, new, strict=True)]
    rows += [rows[3], ("Ashby", "lab", "flu", "", 2), ("Ashby", "clinic", "flu", days[0], 50)]
    rows += [("Brayton", "lab", "flu", days[0], 700), ("Ashby", "lab", "RSV", days[0], 6)]
    path = csv("region,origin,pathogen,date,new_cases", rows)
    series = read(path, region="Ashby", where="origin=lab", pathogen="flu", start=days[2], end=days[17])
    expected = {
        "used": 144,
        "in rows that a condition leaves out": 50,
        "without a date": 2,
        "a code for unknown": 9999,
        "of another place": 700,
        "of another disease": 6,
        "repeated in another row, or in a later running total": 12,
        "before the window": 20,
        "after the window": 9,
        "masked as a downward revision": -3,
        "masked as a backlog": 400,
    }
    assert sum(expected.values()) == pd.read_csv(path)["new_cases"].sum()
    series.to_dataset().to_netcdf(tmp_path / "s.nc", engine="h5netcdf")
    stored = Series.from_dataset(xr.load_dataset(tmp_path / "s.nc", engine="h5netcdf"))
    for copy in (series, stored, pickle.loads(pickle.dumps(series))):
        assert copy.reports["cases"].ledger == expected
        shorter = copy.window(end=days[16]).reports["cases"].ledger
        assert shorter == expected | {"used": 132, "after the window": 21}


def test_totals_versions_and_other_signals_are_in_the_ledger(csv):
    rows = [
        (version, place, signal, day, size * (n + 1) + extra)
        for version, extra in (("2024-03-20", 0), ("2024-03-21", 1))
        for place, size in (("Total", 30), ("Ashby", 10), ("Brayton", 20))
        for signal in ("cumulative cases", "tests")
        for n, day in enumerate(DAYS[:3])
    ]
    series = read(csv("as_of,region,indicator,date,value", rows), country="Ireland")
    assert series.reports["cases"].ledger == {
        "used": 91,
        "of another signal": 729,
        "in another version of the data": 180,
        "a total or a part of the rows that were read": 366,
        "repeated in another row, or in a later running total": 92,
    }


def test_the_command_prints_the_ledger(csv, capsys):
    path = csv("region,date,new_cases", rows_of(COUNTS))
    assert main(["data", str(path), "--region", "Ashby", "--ledger"]) == 0
    own = COUNTS["Ashby"].sum()
    expected = ["signal,reason,count", f"cases,used,{own}", f"cases,of another place,{TOTAL - own}"]
    assert capsys.readouterr().out.splitlines() == expected


@pytest.mark.parametrize("gap", [None, "", "X"])
@pytest.mark.parametrize("running", [False, True])
def test_a_part_that_stops_is_named_and_each_remedy_works(csv, command, gap, running):
    counts = {place: list(xs.cumsum() if running else xs) for place, xs in COUNTS.items()}
    counts["Brayton"][25:] = [gap] * 15
    path = csv(f"region,date,{'cumulative' if running else 'new'}_cases", rows_of(counts))
    (warning,) = warnings(command(path, "--country", "Ireland"))
    assert f"{COUNTS['Ashby'][25:].sum() + COUNTS['Calder'][25:].sum():,} of" in warning
    assert "'Brayton'" in warning
    assert str(DAYS[25]) in warning
    lost = {"--gaps-are": COUNTS["Brayton"][25:].sum(), "--where": COUNTS["Brayton"].sum()}
    remedies = [shlex.split(x) for x in re.findall(r"--gaps-are zero|--where '.*'", warning)]
    assert remedies
    for remedy in remedies:
        mended = command(path, "--country", "Ireland", *remedy)
        assert (total(mended), warnings(mended)) == (TOTAL - lost[remedy[0]], [])


def test_a_loss_is_a_warning_only_in_the_windows_that_hold_it(csv):
    counts = COUNTS | {"Brayton": [*COUNTS["Brayton"][:25], *[None] * 15]}
    series = read(csv("region,date,new_cases", rows_of(counts)), country="Ireland", end=DAYS[-1])
    assert [note.level for note in series.notes].count("warning") == 1
    assert all(note.level == "note" for note in series.window(end=DAYS[24]).notes)
    # With no end given, the series stops with the sum, and every window of it says so.
    series = read(csv("region,date,new_cases", rows_of(counts)), country="Ireland")
    assert series.end == DAYS[24]
    assert [note.level for note in series.window(DAYS[5]).notes].count("warning") == 1


def test_a_place_that_gets_quite_another_name_is_a_warning(csv, command):
    totals = {place: list(xs.cumsum()) for place, xs in COUNTS.items()}
    totals["Newtown"] = [None] * 25 + totals["Brayton"][25:]
    totals["Brayton"][25:] = [None] * 15
    path = csv("region,date,cumulative_cases", rows_of(totals))
    for place in (("--country", "Ireland"), ("--region", "Brayton")):
        warning = warnings(command(path, *place))[-1]
        assert "'Newtown' first appears" in warning
        assert "--gaps-are" not in warning
    path.write_text(path.read_text().replace("Newtown", "Brayton"))
    assert total(command(path, "--country", "Ireland")) == TOTAL


def test_many_counts_without_a_date_are_a_warning_but_a_row_of_totals_is_none(csv, command):
    rows = rows_of(COUNTS)
    undated = [(place, "" if place == "Ashby" and day.day % 3 == 0 else day, x) for place, day, x in rows]
    path = csv("region,date,new_cases", undated)
    assert "have no date" in warnings(command(path, "--region", "Ashby"))[0]
    assert not warnings(command(path, "--region", "Calder"))
    path = csv("region,date,new_cases", [*rows, *((place, "", xs.sum()) for place, xs in COUNTS.items())])
    assert not warnings(command(path, "--region", "Ashby"))


def test_counts_that_are_mostly_masked_are_a_warning(write, table, command):
    counts = [300 if day % 20 == 10 else day % 3 + 3 for day in range(80)]
    path = write(table(counts, "new_cases"))
    assert "give --no-repair" in warnings(command(path))[0]
    assert total(command(path, "--no-repair")) == sum(counts)


def test_rows_are_not_added_up_over_a_column_that_is_not_understood(csv, command):
    path = csv(",".join(["", *map(str, DAYS)]), [(name, *xs) for name, xs in COUNTS.items()], "cases.csv")
    keep, add = re.findall(
        r"--(?:where|sum-over) '.*?'", " ".join(command(path, "--country", "Peru").split())
    )
    assert total(command(path, "--country", "Peru", *shlex.split(keep))) == COUNTS["Ashby"].sum()
    assert total(command(path, "--country", "Peru", *shlex.split(add))) == TOTAL


def test_a_wide_table_that_does_not_say_what_it_counts_is_not_silently_deaths(csv, command, write):
    path = csv(",".join(["region", *map(str, DAYS)]), [("Ashby", *COUNTS["Ashby"])])
    assert "--cases-column 'value'" in warnings(command(path))[0]
    named = command(path, "--cases-column", "value")
    titled = command(write("Daily cases\n" + path.read_text(), "titled.csv"))
    for result in (named, titled):
        assert (total(result), warnings(result)) == (COUNTS["Ashby"].sum(), [])
    diseases = write(path.read_text().replace("region", "disease").replace("Ashby", "Mumps"))
    assert "error: data.csv does not say what it counts" in command(diseases)


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("unassigned", [0, 1])
@pytest.mark.parametrize("options", [{"country": "Peru"}, {"sum_over": "zone"}])
def test_a_subtotal_is_not_added_to_its_parts(csv, running, unassigned, options):
    extra = unassigned * (np.arange(len(DAYS)) % 3 == 0)
    counts = COUNTS | {"Uplands": COUNTS["Ashby"] + COUNTS["Calder"] + extra}
    header = f"{'region' if 'country' in options else 'zone'},date,{'cumulative' if running else 'new'}_cases"
    rows = rows_of({place: xs.cumsum() if running else xs for place, xs in counts.items()})
    ledger = read(csv(header, rows), **options).reports["cases"].ledger
    assert ledger["used"] == TOTAL
    assert sum(ledger.values()) == sum(row[2] for row in rows)


def test_a_remedy_never_leaves_out_most_of_a_sum(csv, command):
    counts = {
        place: [None if i % 4 == n else x for i, x in enumerate(xs)]
        for n, (place, xs) in enumerate(COUNTS.items())
    }
    (warning,) = warnings(command(csv("region,date,new_cases", rows_of(counts)), "--country", "Peru"))
    assert "--gaps-are zero" in warning
    assert "--where" not in warning
