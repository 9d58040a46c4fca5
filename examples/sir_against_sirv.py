"""Do the deaths show the vaccine, and what did it avert?

    python examples/sir_against_sirv.py [FOLDER] [--country NAME] [--out DIR]

FOLDER holds deaths.csv, vaccinations.csv and population.csv, each by age group, and may hold contacts.csv. Without
that file, --country takes the contacts from the extra sirvfit[ages]. The default is the simulated country.
"""

import argparse
from pathlib import Path

import sirvfit

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[1] / "data/simulated_ages")
parser.add_argument("--country")
parser.add_argument("--out", type=Path, default=Path("out"))
args = parser.parse_args()

deaths, doses, ages, contacts = (
    args.folder / f"{name}.csv" for name in ("deaths", "vaccinations", "population", "contacts")
)
series = sirvfit.read(deaths, vaccinations=doses, country=args.country, by_age=True)

comparison = sirvfit.compare(series, ["sir", "sirv"], by_age=True, ages=ages, disease="covid-19")
impact = sirvfit.impact(
    series, disease="covid-19", ages=ages, contacts=contacts if contacts.exists() else None
)
faster = impact.scenario(speed=2)

print(comparison, impact, faster, sep="\n\n")
print(sirvfit.write_report([comparison, impact, faster], args.out))
