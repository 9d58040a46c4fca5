"""Score the default forecast against the European COVID-19 Forecast Hub.

    python benchmarks/forecast_skill.py DATA_FOLDER [--signal deaths] [--half tuning]

DATA_FOLDER holds hub/vintages.csv.gz, the data as they stood, and hub/forecasts.csv.gz.
The default settings were chosen on every other
country in alphabetical order, starting with the first; the rest are held out.
"""

import argparse
import os
import time
from pathlib import Path

import pandas as pd

import sirvfit

FIRST, LAST = "2021-03-06", "2022-03-26"


def summary(scores: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Each model's scores over the baseline's, for models that forecast every target."""
    groups = scores.groupby("model")
    table = groups[["wis", "log_wis", "coverage_50", "coverage_95", "bias"]].mean()
    table[["wis", "log_wis"]] /= table.loc[baseline, ["wis", "log_wis"]]
    table.insert(0, "targets", groups.size())
    return table[table.targets == table.targets[baseline]].drop(baseline)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--signal", choices=("deaths", "cases"), help="fit one signal alone")
    parser.add_argument("--solver")
    parser.add_argument("--half", choices=("tuning", "held-out"), help="run one half alone")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="folder for the backtest's files")
    args = parser.parse_args()

    places = sirvfit.read_all(args.data / "hub" / "vintages.csv.gz")
    names = sorted(places)
    groups = {"all": names, "tuning": names[::2], "held-out": names[1::2]}
    if args.half:
        groups = {args.half: groups[args.half]}
    started = time.perf_counter()
    result = sirvfit.backtest(
        {name: places[name] for name in groups[args.half or "all"]},
        first=FIRST,
        last=LAST,
        against=args.data / "hub" / "forecasts.csv.gz",
        signal=args.signal,
        solver=args.solver,
        workers=args.workers,
    )
    print(f"{time.perf_counter() - started:.0f} s, {sum(os.times()[:4]):.0f} s of processor time")
    print(*result.notes, sep="\n")
    if args.out:
        result.save(args.out)
    for target, scores in result.scores.groupby("target"):
        baseline = "baseline" if (scores.model == "baseline").any() else "flat"
        tables = {name: summary(scores[scores.location.isin(x)], baseline) for name, x in groups.items()}
        print(f"\n{target}, over '{baseline}'\n{pd.concat(tables).round(3).to_string()}")


if __name__ == "__main__":
    main()
