"""Incomplete reports: nowcast scores, the warning's hits and false alarms, and the interval for R now.

    python benchmarks/incomplete.py DATA_FOLDER [--parts nowcasts,warning,R] [--epidemics 100]

The folder holds germany/ (admissions in daily versions, and Epiforecasts' nowcasts) and hub/vintages.csv.gz.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal
from scipy_triangles import as_table, late_reports, shares

import sirvfit
from sirvfit.model.truncation.symptoms import sudden_fall

DAYS, T = 110, 5.0


def nowcasts(folder: Path) -> None:
    places = sirvfit.read_all(folder / "germany/admissions.csv.gz")
    against = folder / "germany/nowcasts.csv.gz"
    result = sirvfit.backtest(places, nowcast=True, first="2022-01-15", last="2022-04-23", against=against)
    scores = result.scores
    table = scores.groupby([np.where(scores.location == "Germany", "Germany", "8 states"), "model"])
    means = table[["wis", "coverage_50", "coverage_95"]].mean()
    means["wis"] /= means.wis.xs("uncorrected", level="model")
    print(means.round(3).to_string(), *result.notes, sep="\n", flush=True)


def warning(folder: Path) -> None:
    """Each version is taken alone. German origins are every fifth day, so that they fall on all weekdays."""
    for file, origins in (
        ("germany/admissions.csv.gz", pd.date_range("2021-11-20", "2022-06-25", freq="5D")),
        ("hub/vintages.csv.gz", pd.date_range("2021-03-06", "2022-03-26", freq="7D")),
    ):
        rows = []
        for series in sirvfit.read_all(folder / file).values():
            for origin in origins.date:
                try:
                    known = series.as_known(origin).window(end=origin)
                except sirvfit.InputError:
                    continue
                rows.append({name: sudden_fall(known, name) is not None for name in series.signals})
        print(file, f"{len(rows)} origins, warned:", pd.DataFrame(rows).mean().round(3).to_dict(), flush=True)


def epidemic(rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Growing daily cases, whose weekly growth rate drifts as the model's prior says; and R on the last day."""
    while True:
        weekly = signal.lfilter([1], [1, -0.5], rng.normal(0, 0.3, DAYS // 7 + 10))[-(DAYS // 7 + 2) :]
        if weekly[-5:-2].mean() > 0.1:
            break
    growth = np.interp(np.arange(10 * DAYS) / 10, DAYS - 7 * np.arange(len(weekly))[::-1], weekly / 7)
    j = np.exp(np.cumsum(growth) / 10)
    j *= 500 / j[-70]
    infected = signal.lfilter([T * -np.expm1(-0.1 / T)], [1, -np.exp(-0.1 / T)], j)
    return rng.negative_binomial(100, 100 / (100 + j[5::10])), j[-5] * T / infected[-5]


def R_now(count: int) -> None:
    rng, rows = np.random.default_rng(0), []
    ways = {"versions": {}, "stated delay": {"reporting_delay": 5}, "ignored": {"incomplete": 0}}
    for _ in range(count):
        cases, truth = epidemic(rng)
        table = as_table(late_reports(cases, shares(5), rng), population=1e9)
        series = sirvfit.read(table.rename(columns={"new_deaths": "new_cases"}), repair=False)
        for way, options in ways.items():
            R = sirvfit.forecast(series, weeks=1, progress=False, **options).to_dict()["now"]["R"]
            rows.append(
                (way, R["lower"] <= truth <= R["upper"], R["median"] - truth, R["upper"] - R["lower"])
            )
    print(pd.DataFrame(rows, columns=["way", "holds", "bias", "width"]).groupby("way").mean().round(3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--parts", default="nowcasts,warning,R")
    parser.add_argument("--epidemics", type=int, default=100)
    args = parser.parse_args()
    parts = {
        "nowcasts": (nowcasts, args.folder),
        "warning": (warning, args.folder),
        "R": (R_now, args.epidemics),
    }
    for function, argument in map(parts.__getitem__, args.parts.split(",")):
        function(argument)


if __name__ == "__main__":
    main()
