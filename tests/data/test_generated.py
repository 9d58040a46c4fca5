"""A known series, written in generated layouts, reads back the same, or else is refused or warned of."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

from sirvfit import InputError
from sirvfit.data import read

NAMES = ("Ashby", "Brayton", "Caldermoor", "Dunholm", "Eastwick")
FIRST = dt.date(2023, 11, 5)
DAMAGES = ("none", "no zeros", "respelt", "renamed", "stops", "only marks", "flags", "national row")


def generate(seed, damage):
    """Return a simulated file's text, the true counts by last day, and the sum of its column."""
    rng = np.random.default_rng(seed)
    step, n, running = rng.choice([1, 7]), rng.integers(25, 50), damage != "no zeros" and rng.random() < 0.4
    dates = [FIRST + dt.timedelta(int(step * i)) for i in range(n)]
    height = rng.choice([3, 8] if damage == "no zeros" else [15, 300])
    mean = height * (0.1 + np.exp(-(((np.arange(n) - n / 2) / (n / 5)) ** 2)))
    counts = {name: rng.poisson(mean) for name in NAMES[: rng.integers(2, 6)]}
    for x in counts.values():
        x[[0, -1]] = np.maximum(x[[0, -1]], 1)
    turn, odd = rng.integers(8, n - 8), NAMES[1]
    if damage == "stops":
        counts[odd][turn:] = 0
    truth = sum(counts.values())
    if damage == "national row":
        counts[rng.choice(["Total", "Ireland", "All"])] = truth
    spell = rng.choice(["%Y-%m-%d", "%d %b %Y", "%G-W%V", "%GW%V"][: 2 if step == 1 else 4])
    rows, cells = [], 0
    for name, new in counts.items():
        for i, (date, x) in enumerate(zip(dates, new.cumsum() if running else new, strict=True)):
            late = name == odd and i >= turn
            if (damage == "no zeros" and not x) or (damage == "stops" and late):
                continue
            other = {"respelt": ["Braiton", "Brayton County"][seed % 2], "renamed": "Newtown"}.get(
                damage, name
            )
            flag = [" p", " (e)", "[r]"][seed % 3] if damage == "flags" and i >= turn else ""
            rows.append((other if late else name, date.strftime(spell), f"{x}{flag}"))
            cells += x
    if damage == "only marks":
        rows += [("Far Isle", date.strftime(spell), rng.choice(["X", "*", "NR"])) for date in dates[turn:]]

    header = ["region", "date", "cumulative cases" if running else rng.choice(["new cases", "cases"])]
    frame, form = (
        pd.DataFrame(rows, columns=header),
        rng.choice(["long", "shuffled", "tagged", "kinds", "wide"]),
    )
    if form == "wide":
        frame = frame.pivot(index="region", columns="date", values=header[2])
        frame = frame[[x for date in dates if (x := date.strftime(spell)) in frame]].reset_index()
    elif form == "kinds":
        frame = frame.rename(columns={header[2]: "value"}).assign(indicator=header[2])
    elif form == "tagged":
        frame = pd.concat([pd.DataFrame([["#adm1+name", "#date", "#affected"]], columns=header), frame])
    elif form == "shuffled":
        frame = frame.sample(frac=1, random_state=seed)[rng.permutation(header)]
    text = io.StringIO()
    frame.to_csv(text, index=False, sep=rng.choice([",", ";", "\t"]))
    return text.getvalue(), dict(zip(dates, truth.tolist(), strict=True)), cells


def outcome(write, seed, damage):
    """Return "right", "noted", "warned" or "refused". A series that is silently wrong fails the test."""
    text, truth, cells = generate(seed, damage)
    try:
        series = read(write(text, "cases.csv"), country="Ireland", repair=False)
    except InputError:
        return "refused"
    assert sum(series.reports["cases"].ledger.values()) == cells, text
    found = dict(zip(series.dates[series.cases.day].tolist(), series.cases.count.tolist(), strict=True))
    if any(note.level == "warning" for note in series.notes):
        return "warned"
    if {day: x for day, x in found.items() if x} == {day: x for day, x in truth.items() if x}:
        return "right"
    # The guard lets a twentieth of the counts go unknown, with a note that says so.
    assert 0.95 <= (series.cases.total + series.earlier_cases) / sum(truth.values()) <= 1, text
    assert any("are lost" in note or "lacks" in note for note in series.notes), text
    return "noted"


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_generated_layout_reads_back_or_says_that_it_does_not(write, damage):
    outcomes = [outcome(write, seed, damage) for seed in range(25)]
    assert set(outcomes) <= ({"right", "warned", "noted"} if damage in ("renamed", "stops") else {"right"})


@pytest.mark.parametrize(
    ("damage", "rule"),
    [
        ("no zeros", "io.parsing.settle_gaps"),
        ("respelt", "io.parsing.join_respellings"),
    ],
)
def test_the_guard_alone_lets_no_large_loss_pass(write, monkeypatch, damage, rule):
    monkeypatch.setattr(f"sirvfit.data.{rule}", lambda *_, **__: None)
    assert "warned" in [outcome(write, seed, damage) for seed in range(25)]
