"""Count the versions of the hubs' own data that the reader doubts or leaves out.

    python benchmarks/bad_versions.py DATA_FOLDER

Each version counts once for each place. These files have few real faults, so the shares bound the false alarms.
"""

import argparse
from collections import Counter
from pathlib import Path

from pooled_skill import read

import sirvfit


def tally(places: dict) -> str:
    every = [x.versions for x in places.values() if isinstance(x, sirvfit.Series)]
    named = [{(flaw.published, flaw.kind.name) for flaw in x.flaws if flaw.cause} for x in every]
    versions = sum(len(x.each) for x in every)
    doubted = sum(len({day for day, _ in found}) for found in named)
    kinds = Counter(kind for found in named for _, kind in found)
    return f"{doubted} of {versions:,} doubted ({doubted / versions:.1%}): {dict(kinds)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for name in ("influenza", "covid-us", "emergency-visits", "ili"):
        print(name, tally(read(folder, name)), flush=True)
    print("germany", tally(sirvfit.read_all(folder / "germany/admissions.csv.gz")))


if __name__ == "__main__":
    main()
