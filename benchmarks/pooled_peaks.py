"""How often a pooled forecast's peak week and height hold, on two seasons of US influenza admissions.

python benchmarks/pooled_peaks.py DATA_FOLDER
"""

import argparse
from pathlib import Path

import pandas as pd

import sirvfit

# Early November or as soon as there is a version, then every four weeks until February.
ORIGINS = (
    "2023-11-04",
    "2023-12-02",
    "2023-12-30",
    "2024-01-27",
    "2024-11-16",
    "2024-12-14",
    "2025-01-11",
    "2025-02-08",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("data", type=Path)
    places, rows = sirvfit.read_all(parser.parse_args().data / "flusight/admissions.csv.gz"), []
    for origin in ORIGINS:
        result = sirvfit.forecast(places, pool=True, as_of=origin, disease="influenza").to_dict()
        for name, found in result["places"].items():
            peak, weeks = found["signals"]["admissions"]["peak"], places[name].to_frame().set_index("date")
            season = weeks.admissions[slice(*result["season"])]
            week = peak["earliest"] <= str(season.idxmax().date()) <= peak["latest"]
            height = peak["height"]["lower"] <= season.max() <= peak["height"]["upper"]
            rows.append({"origin": origin, "week within its 90%": week, "height within its 95%": height})
    table = pd.DataFrame(rows).set_index("origin")
    print(table.groupby("origin").mean().round(2).to_string(), table.mean().round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
