"""The verdicts of `compare` by age: on real campaigns, on placebos, and on simulated counts with no vaccine effect.

    python benchmarks/age_verdicts.py DATA [--simulations 40]

A placebo moves a real campaign 22 weeks earlier. The simulated counts have the campaign and the weekly totals of
scipy_ages.py, and an age pattern that drifts in one of three ways, each several times as fast as the model assumes.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special
from scipy_ages import GROUPS, random_country

import sirvfit
from sirvfit.parallel.tasks import Workers

CAMPAIGN = {"start": "2020-10-01", "end": "2021-07-31"}
BEFORE = {"start": "2020-05-01", "end": "2021-01-31"}
REAL = [
    *(
        (place, 0, window)
        for place in ("england", "italy", "switzerland", "israel")
        for window in ({}, CAMPAIGN)
    ),
    *((place, 22, window) for place in ("england", "switzerland") for window in ({}, CAMPAIGN, BEFORE)),
]
DRIFTS = ("each group walks", "the age gradient walks", "the age gradient has a trend")


def real(task: tuple[Path, str, int, dict[str, str]]) -> str:
    data, place, weeks_earlier, window = task
    folder = data / "ages" / place
    doses = pd.read_csv(folder / "vaccinations.csv", parse_dates=["date"])
    doses["date"] -= pd.Timedelta(weeks=weeks_earlier)
    series = sirvfit.read(folder / "deaths.csv", vaccinations=doses, by_age=True, **window)
    result = sirvfit.compare(series, by_age=True, ages=folder / "population.csv", progress=False)
    effects = result.to_dict()["by_age"]
    estimates = ["{median:.2f} ({lower:.2f} to {upper:.2f})".format(**x) for x in list(effects.values())[1:]]
    kind = "placebo" if weeks_earlier else "campaign"
    return f"{place} {kind}, {series.start} to {series.end}: {result.verdict}. {result.reason} Effects: {estimates}"


def simulated(task: tuple[int, int]) -> str:
    rng = np.random.default_rng(task)
    files = random_country(rng).files(task[1])
    counts = files["deaths"].deaths.to_numpy().reshape(-1, len(GROUPS))[:48]
    weeks, older = np.arange(len(counts)), np.array([-5.5, -3.5, -1.5, 0, 1, 2.2])  # decades
    drift = (
        rng.normal(0, 0.04, counts.shape).cumsum(axis=0),
        np.outer(rng.normal(0, 0.03, len(weeks)).cumsum(), older),
        np.outer(rng.normal(0, 0.005) * weeks, older),
    )[task[0]]
    shares = special.softmax(
        np.log([0.002, 0.01, 0.1, 0.17, 0.27, 0.45]) + drift - drift.mean(axis=0), axis=1
    )
    noisy = [
        rng.multinomial(total, rng.dirichlet(1000 * p))
        for total, p in zip(counts.sum(axis=1), shares, strict=True)
    ]
    deaths = files["deaths"][: counts.size].assign(deaths=np.ravel(noisy))
    series = sirvfit.read(deaths, vaccinations=files["vaccinations"], by_age=True)
    return sirvfit.compare(series, by_age=True, ages=files["population"], draws=500, progress=False).verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--simulations", type=int, default=40, help="of each kind of drift")
    args, workers = parser.parse_args(), Workers(None, None, True)
    print(*workers.map(real, [(args.data, *x) for x in REAL], "real data"), sep="\n", flush=True)
    for kind, drift in enumerate(DRIFTS):
        verdicts = workers.map(simulated, [(kind, seed) for seed in range(args.simulations)], drift)
        print(f"== {drift}: {dict(Counter(map(str, verdicts)))}", flush=True)


if __name__ == "__main__":
    main()
