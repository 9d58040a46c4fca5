"""Deaths averted beside the published estimates, which are never inputs. No setting depends on the country.

    python benchmarks/impact_published.py DATA [--out DIR] [--only countries|ages|cost]

"countries" sets the total effect to 2021-12-08 against Watson et al. (2022), "ages" the direct effect from data by
age against Haas et al., Meslé et al. and Sacco et al., and "cost" the command's time against that of `sirvfit fit`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sirvfit
from sirvfit.data import place_code

END = "2021-12-08"
MIN_DEATHS = 5000
DEATHS, CASES = (f"jhu/time_series_covid19_{name}_global.csv" for name in ("deaths", "confirmed"))
DOSES = "owid/vaccinations.csv"
# The place, the last day, the first age that is counted, and the start of the study's name.
BY_AGE = (
    ("Israel", "2021-04-10", 0, "Haas"),
    ("England", "2021-11-14", 60, "Mesle"),
    ("Italy", "2021-11-14", 60, "Mesle"),
    ("Italy", "2021-09-30", 0, "Sacco"),
)


def countries(data: Path, out: Path | None) -> None:
    published = pd.read_csv(data / "published/averted_by_country.csv").query(
        f"deaths_with_vaccination >= {MIN_DEATHS}"
    )
    every = sirvfit.read_all(
        data / DEATHS, cases=data / CASES, vaccinations=data / DOSES, end=END, by_age=True
    )
    by_code = {x.code: x for x in every.values() if isinstance(x, sirvfit.Series)}
    places = {name: by_code[place_code(name)] for name in published.location if place_code(name) in by_code}
    print(f"not in the file of deaths: {', '.join(sorted(set(published.location) - set(places)))}")
    table = sirvfit.impact(places, disease="covid-19", out=out).table.join(
        published.set_index("location").averted
    )
    table = table.assign(ratio=table.deaths_averted / table.averted, warnings=table.warnings.str[:40])
    shown = [
        "status",
        "deaths_averted",
        "deaths_averted_lower",
        "deaths_averted_upper",
        "averted",
        "ratio",
        "warnings",
    ]
    print(table.sort_values("ratio")[shown].round(2).to_string())
    factor = np.exp(np.abs(np.log(table.ratio)))
    held = table.averted.between(table.deaths_averted_lower, table.deaths_averted_upper).sum()
    print(
        f"== of {len(table)}: {(factor < 2).sum()} within a factor of 2, {(factor < 1.5).sum()} within 1.5, and "
        f"{held} inside the 95% interval; the median ratio is {table.ratio.median():.2f}"
    )


def ages(data: Path, out: Path | None) -> None:
    published = pd.read_csv(data / "published/averted.csv").query("outcome == 'deaths'")
    for place, end, youngest, study in BY_AGE:
        files = {
            x: data / "ages" / place.lower() / f"{x}.csv" for x in ("deaths", "vaccinations", "population")
        }
        given = {
            "vaccinations": files["vaccinations"],
            "ages": files["population"],
            "country": place,
            "end": end,
        }
        result = sirvfit.impact(files["deaths"], disease="covid-19", **given)
        direct = result.summary().loc["deaths_averted_direct"]
        groups = result.by_age.xs("deaths_averted_direct", level="effect")["median"]
        counted = groups[groups.index.str.extract(r"(\d+)", expand=False).astype(int) >= youngest].sum()
        theirs = published[(published.location == place) & published.study.str.startswith(study)].iloc[0]
        print(
            f"== {place} to {end}: {direct['median']:,.0f} ({direct.lower:,.0f} to {direct.upper:,.0f}), and "
            f"{counted:,.0f} from age {youngest}; {study}: {theirs.averted:,.0f} ({theirs.lower} to {theirs.upper})"
        )


def _seconds_and_bytes(*words: object) -> tuple[float, int]:
    began, quiet = time.perf_counter(), dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    process = subprocess.Popen([sys.executable, "-m", "sirvfit", *map(str, words)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"sirvfit {words[0]} failed")
    return time.perf_counter() - began, usage.ru_maxrss * 1024


def cost(data: Path, out: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "fit": ["--country", "Italy", "--end", "2020-06-27"],
            "impact": ["--country", "Israel", "--end", "2022-01-21", "--vaccinations", data / DOSES],
        }
        commands["impact"] += ["--disease", "covid-19"]
        # The first round compiles.
        rounds = [
            [
                _seconds_and_bytes(x, data / DEATHS, *words, "--out", Path(folder, x))
                for x, words in commands.items()
            ]
            for _ in range(4)
        ]
    (fit, _), (impact, _) = np.median(rounds[1:], axis=0)
    memory = np.max(rounds, axis=0)[1, 1] / 1e9
    print(
        f"== two years take {impact:.1f} s, {impact / fit:.1f} times a fit's {fit:.1f} s, and at most {memory:.2f} GB"
    )


def main() -> None:
    studies = {study.__name__: study for study in (countries, ages, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--out", type=Path, help="a folder from which the countries resume")
    parser.add_argument("--only", choices=studies)
    args = parser.parse_args()
    for name in [args.only] if args.only else studies:
        studies[name](args.data, args.out)


if __name__ == "__main__":
    main()
