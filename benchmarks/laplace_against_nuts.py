"""Score the same forecasts with the Laplace posterior and with NUTS.

    python benchmarks/laplace_against_nuts.py DATA_FOLDER

DATA_FOLDER holds hub/daily.csv. Each country gives five origins, 11 weeks apart, and successive countries
start a week later, so that the origins cover the hub's whole period.
"""

import argparse
import datetime
import time
from pathlib import Path

import pandas as pd

import sirvfit

FIRST = datetime.date(2021, 3, 6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("data", type=Path)
    places = sirvfit.read_all(parser.parse_args().data / "hub" / "daily.csv")
    origins = [
        (places[name], FIRST + datetime.timedelta(weeks=i % 11 + 11 * step))
        for i, name in enumerate(sorted(places))
        for step in range(5)
    ]
    tables = {}
    for method in ("laplace", "nuts"):
        wall, processor = time.perf_counter(), time.process_time()
        runs = [
            sirvfit.backtest(series, first=day, last=day, method=method, progress=False)
            for series, day in origins
        ]
        counts = {key: sum(run.to_dict()[key] for run in runs) for key in ("sampled", "unconverged")}
        print(
            f"{method}: {len(runs)} origins, {sum(len(run.failures) for run in runs)} failed, {counts}, "
            f"{time.perf_counter() - wall:.0f} s, {time.process_time() - processor:.0f} s of processor time",
            flush=True,
        )
        scores = pd.concat(run.scores for run in runs).query("model == 'sirvfit'")
        tables[method] = scores.groupby("target")[["wis", "log_wis", "coverage_50", "coverage_95"]].mean()
    tables["laplace over nuts"] = tables["laplace"] / tables["nuts"]
    print(pd.concat(tables).round(4).to_string())


if __name__ == "__main__":
    main()
