"""Whether intervals hold on real waves: each window is fitted whole, and with three weeks cut from either end.

    python benchmarks/cut_windows.py DATA_FOLDER [--no-discrepancy] [--every N] [--out DIR]

The folder holds waves.csv and jhu/. An interval holds if the cut fit's central 95% contains the whole window's
median. Times are compared as dates. Every fit counts, converged or not.
"""

import argparse
import datetime
from pathlib import Path

import pandas as pd
from waves import windows

import sirvfit

CUT = datetime.timedelta(21)
QUANTITIES = ("k", "b", "a0", "t0", "R0", "peak_day", "final_deaths", "R_final", "control_day")
TIMES = ("t0", "peak_day", "control_day")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--discrepancy", action=argparse.BooleanOptionalAction)
    parser.add_argument("--every", type=int, default=1, help="take every Nth window")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, help="keep the batch here, so that it can be resumed")
    args = parser.parse_args()
    series = {}
    for i, whole in enumerate(windows(args.folder)[:: args.every]):
        cuts = {
            "whole": whole,
            "start": whole.window(whole.start + CUT),
            "end": whole.window(end=whole.end - CUT),
        }
        series |= {f"{cut}/{i} {whole.place}": x for cut, x in cuts.items()}
    options = {"disease": "covid-19", "discrepancy": args.discrepancy, "workers": args.workers}
    table = sirvfit.batch(series, keep_fits=bool(args.out), out=args.out, **options).table
    table.index = pd.MultiIndex.from_tuples(table.country.str.split("/").map(tuple))
    first_day = (pd.to_datetime(table.start) - pd.Timestamp("2020-01-01")).dt.days
    for name in TIMES:
        for end in ("", "_lower", "_upper"):
            table[name + end] = table[name + end].astype(float).fillna(float("inf")) + first_day

    whole, held = table.loc["whole"], {}
    for cut in ("start", "end"):
        part = table.loc[cut]
        inside = {x: whole[x].between(part[f"{x}_lower"], part[f"{x}_upper"]) for x in QUANTITIES}
        held[f"cut at the {cut}"] = pd.DataFrame(inside).sum()
    print(f"Of {len(whole)} windows, the intervals hold in\n{pd.DataFrame(held).T.to_string()}")
    print(table.groupby(level=0).status.value_counts().unstack(fill_value=0).to_string())
    print(f"Whole windows: {(whole.solver == 'exact').sum()} exact, {(whole.R0 > 6).sum()} with R0 above 6")
    print(table.loc[table.status != "converged", "reason"].to_string())


if __name__ == "__main__":
    main()
