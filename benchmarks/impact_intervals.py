"""How often the intervals of `impact` hold the true effects, in countries from an independent SciPy model.

    python benchmarks/impact_intervals.py [--countries 60]

Each country is estimated from its deaths and doses by age, and again from their national totals.
"""

import argparse

import numpy as np
import pandas as pd
from scipy_ages import random_country

import sirvfit
from sirvfit.parallel.tasks import Workers


def one_country(seed: int) -> list[dict[str, object]]:
    country = random_country(np.random.default_rng(seed))
    files, rows = country.files(seed), []
    national = {
        name: files[name].groupby("date").sum(numeric_only=True) for name in ("deaths", "vaccinations")
    }
    for data, given in (("by age", files), ("national", national)):
        result = sirvfit.impact(
            given["deaths"],
            vaccinations=given["vaccinations"],
            ages=files["population"],
            contacts=files["contacts"],
            disease="covid-19",
            seed=seed,
            progress=False,
        )
        for effect, truth in country.averted().items():
            row = result.summary().loc[effect]
            figures = {"held": row.lower <= truth <= row.upper, "ratio": row["median"] / truth}
            rows.append({"data": data, "effect": effect, **figures, "width": row.upper / row.lower})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--countries", type=int, default=60)
    outcomes = Workers(None, None, True).map(one_country, range(parser.parse_args().countries), "estimating")
    for error in (x for x in outcomes if isinstance(x, Exception)):
        print(f"failed: {error!r}")
    table = pd.DataFrame([row for rows in outcomes if isinstance(rows, list) for row in rows])
    summary = {"countries": ("held", "size"), "held": ("held", "sum")}
    summary |= {"median over truth": ("ratio", "median"), "upper over lower": ("width", "median")}
    print(table.groupby(["data", "effect"]).agg(**summary).round(2).to_string())


if __name__ == "__main__":
    main()
