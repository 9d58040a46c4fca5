"""Estimates with `--disease` alone, beside what is known from elsewhere.

    python benchmarks/first_waves.py DATA_FOLDER

The folder holds published/first_waves.csv and serosurveys.csv, jhu/, hub/daily.csv and outbreaks/. Lockdown dates
and surveys are printed, and never reach a fit. Each country is fitted again with the centre of the prior on R0
halved and doubled.
"""

import argparse
from pathlib import Path

import pandas as pd

import sirvfit
from sirvfit import Fit, Prior

WINDOW = {"start": "2020-03-01", "end": "2020-06-30"}
SURVEYED = {"United Kingdom": "England"}
OUTBREAKS = (  # file, preset, population
    ("ebola_kikwit_1995_daily.csv", "ebola", 200_000),
    ("influenza_philadelphia_1918_daily.csv", "influenza-1918", 1_760_000),
)


def span(fit: Fit, name: str, form: str = ".2f", scale: float = 1) -> str:
    median, lower, upper = scale * fit.summary().loc[name, ["median", "lower", "upper"]]
    return f"{median:{form}} ({lower:{form}}-{upper:{form}})"


def estimates(fit: Fit) -> dict:
    result = fit.to_dict()
    return {
        "converged": fit.converged,
        "solver": fit.spec.solver,
        "R0": span(fit, "R0", ".1f"),
        "of prior's width": f"{result['posterior_over_prior_width']['R0']:.2f}",
        "final R": span(fit, "R_final"),
        "R below 1": result["derived"]["control_day"]["date"],
        "% infected": span(fit, "share_infected", ".2g", 100),
    }


def R0_under(fit: Fit, factor: float) -> str:
    prior = fit.spec.priors["R0"].to_dict()
    moved = Prior(**prior | {"median": factor * prior["median"]})
    other = sirvfit.fit(fit.series, disease="covid-19", priors={"R0": moved}, progress=False)
    return f"{other.summary().loc['R0', 'median']:.2f}" + " (unconverged)" * (not other.converged)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    surveys = pd.read_csv(folder / "published/serosurveys.csv").groupby("country").pct.first()
    places = {
        **sirvfit.read_all(folder / "hub/daily.csv"),
        **sirvfit.read_all(folder / "jhu/time_series_covid19_deaths_global.csv"),
    }
    rows = {}
    for country in pd.read_csv(folder / "published/first_waves.csv").itertuples():
        fit = sirvfit.fit(places[country.country].window(**WINDOW), disease="covid-19", progress=False)
        rows[country.country] = estimates(fit) | {
            "lockdown": country.lockdown,
            "survey": surveys.get(SURVEYED.get(country.country, country.country)),
            "prior halved": R0_under(fit, 0.5),
            "as it is": f"{fit.summary().loc['R0', 'median']:.2f}",
            "doubled": R0_under(fit, 2),
        }
    print(pd.DataFrame(rows).T.to_string(), flush=True)
    for file, disease, population in OUTBREAKS:
        series = sirvfit.read(folder / "outbreaks" / file, population=population)
        fit = sirvfit.fit(series, disease=disease, progress=False)
        print(file, fit.series, estimates(fit), span(fit, "generation_time", ".1f"), fit.warnings, sep="\n  ")


if __name__ == "__main__":
    main()
