"""What each rung of the sampler's retry ladder adds, on real waves.

    python benchmarks/retries.py DATA_FOLDER [--studies windows-sir,countries-sirvd] [--log FILE]

A rung is an attempt with its own warm-up, or a longer run within one. Rungs are tried in turn, so the runs that first
converge on a rung are those that would be lost without it. The folder holds waves.csv, jhu/ and owid/vaccinations.csv.
"""

import argparse
import json
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import pandas as pd

import sirvfit
from sirvfit.inference import pipeline
from sirvfit.inference.nuts import sampling
from sirvfit.inference.nuts.chains import Chains
from sirvfit.parallel.tasks import run_tasks

FILE = "jhu/time_series_covid19_deaths_global.csv"
# By name: the series, the function that fits them, and its options.
STUDIES: dict[str, tuple[str, str, dict[str, Any]]] = {
    **{f"windows-{x}": ("windows", "fit", {"model": x}) for x in ("sir", "sird", "sirv", "sirvd")},
    **{f"countries-{x}": ("countries", "fit", {"model": x}) for x in ("sir", "sirvd")},
    "windows-disease": ("windows", "fit", {"disease": "covid-19"}),
    "windows-drifting": ("windows", "fit", {"rates": "drifting"}),
    "windows-vaccinated": ("vaccinated", "fit", {"model": "sirv"}),
    "windows-compared": ("every third", "compare", {"models": "sir,sirv"}),
}


def series_of(kind: str, folder: Path) -> Iterator[sirvfit.Series]:
    """Every place of the JHU file, or some of the 48 windows."""
    if kind == "countries":
        yield from (x for x in sirvfit.read_all(folder / FILE).values() if isinstance(x, sirvfit.Series))
        return
    doses = {"vaccinations": folder / "owid/vaccinations.csv"} if kind == "vaccinated" else {}
    for row in pd.read_csv(folder / "waves.csv")[:: 3 if kind == "every third" else 1].itertuples():
        with suppress(sirvfit.InputError):  # a country without vaccination data
            series = sirvfit.read(folder / FILE, country=row.country, start=row.start, end=row.end, **doses)
            if not doses or (
                series.vaccinated is not None and series.vaccinated[-1] > 0.05 * series.population
            ):
                yield series


def traced(function: str, options: dict[str, Any], series: sirvfit.Series) -> list[list[dict[str, Any]]]:
    """Fit a series. Return the rungs of each run of the sampler, of which a comparison makes many."""
    runs: list[list[dict[str, Any]]] = []
    sample, warm_up, judged = pipeline.sample, Chains.warm_up, sampling._judged

    def on_sample(*arguments: Any) -> Any:
        runs.append([])
        return sample(*arguments)

    def on_warm_up(chains: Chains, attempt: Any, advance: Any) -> float:
        rung = f"target acceptance {attempt.target_accept}"
        runs[-1].append({"attempt": rung, "longer": -1, "converged": False, "began": time.process_time()})
        return warm_up(chains, attempt, advance)

    def on_verdict(*arguments: Any) -> Any:
        result, last = judged(*arguments), runs[-1][-1]
        verdict = {name: result.diagnostics[name] for name in ("converged", "max_r_hat", "divergences")}
        verdict |= {"steps": float(result.stats["n_steps"].mean()), "began": time.process_time()}
        runs[-1].append(last | verdict | {"longer": last["longer"] + 1})
        return result

    with (
        mock.patch.object(pipeline, "sample", on_sample),
        mock.patch.object(Chains, "warm_up", on_warm_up),
        mock.patch.object(sampling, "_judged", on_verdict),
        suppress(sirvfit.InputError),  # a place with no wave or no population
    ):
        getattr(sirvfit, function)(series, progress=False, **options)
    return runs


def last_rung(run: list[dict[str, Any]]) -> str:
    """Name the rung on which a run converged."""
    last = run[-1]
    if not last["converged"]:
        return "not converged"
    return last["attempt"] + (f", {2 ** last['longer']} times as long" if last["longer"] else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--studies", default=",".join(STUDIES))
    parser.add_argument("--log", type=Path, help="append each run's rungs to this file, as lines of JSON")
    args = parser.parse_args()
    for name in args.studies.split(","):
        kind, function, options = STUDIES[name]
        every, tally, began = list(series_of(kind, args.folder)), Counter[str](), time.perf_counter()
        for index, runs in run_tasks(partial(traced, function, options), every):
            if isinstance(runs, Exception):
                raise runs
            tally.update(map(last_rung, runs))
            if args.log:
                with args.log.open("a") as log:
                    print(json.dumps({"study": name, "place": every[index].place, "runs": runs}), file=log)
        print(f"== {name}: {tally.total()} runs in {time.perf_counter() - began:.0f} s")
        for rung, count in sorted(tally.items()):
            print(f"{count:5}  {rung}", flush=True)


if __name__ == "__main__":
    main()
