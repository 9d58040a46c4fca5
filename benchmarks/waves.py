"""How many real waves converge under each model, with default settings.

    python benchmarks/waves.py DATA_FOLDER [--models sirvd,sir] [--solver exact]

The folder holds waves.csv (country,start,end) and jhu/ with JHU's global time series.
"""

import argparse
import time
from collections import Counter
from pathlib import Path

import pandas as pd

import sirvfit


def windows(folder: Path) -> list[sirvfit.Series]:
    """The series of each row of waves.csv, with cases for the recipe."""
    deaths, cases = (
        folder / f"jhu/time_series_covid19_{name}_global.csv" for name in ("deaths", "confirmed")
    )
    places = sirvfit.read_all(deaths, cases=cases)
    return [
        places[row.country].window(row.start, row.end)
        for row in pd.read_csv(folder / "waves.csv").itertuples()
    ]


def flags(result: dict) -> list[str]:
    found = {
        "converged": result["diagnostics"]["converged"],
        "retried": result["diagnostics"]["attempts"] > 1,
        "at a bound": result["at_bound"],
        "second mode": result["second_mode"],
        "prior conflict": result["prior_conflicts"],
        "approximant flagged": not result["validity"]["ok"],
        "J > 1": result["validity"]["share_of_draws_with_J_above_1"],
        "recipe applies": result["initial_values"]["recipe"]["applies"],
    }
    return [name for name, present in found.items() if present]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--models", default="sirvd,sirv,sird,sir")
    parser.add_argument("--solver", default="analytic")
    args = parser.parse_args()
    all_series = windows(args.folder)
    for model in args.models.split(","):
        tally: Counter[str] = Counter()
        for series in all_series:
            began = time.perf_counter()
            result = sirvfit.fit(series, model, solver=args.solver, progress=False).to_dict()
            tally.update(flags(result))
            checks, k = result["diagnostics"], result["parameters"]["k"]["median"]
            print(
                f"{model} {series.place} {series.start}: {time.perf_counter() - began:.1f} s, k {k:.3f}, ESS "
                f"{checks['min_ess_bulk']:.0f}, cover {checks['coverage_95']:.2f};",
                ", ".join(flags(result) + checks["faults"]),
                flush=True,
            )
        print(f"== {model}, of {len(all_series)}: {dict(tally)}", flush=True)


if __name__ == "__main__":
    main()
