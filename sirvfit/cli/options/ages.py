"""The options that describe a population by age, its vaccine and new variants."""

import argparse
from typing import Any

from sirvfit.cli.options.model import given
from sirvfit.errors import InputError


def add_ages_argument(group: Any) -> None:
    """Add --ages."""
    group.add_argument(
        "--ages",
        metavar="FILE",
        help="a CSV of age_group,population (default: the country's, if sirvfit[ages] is installed)",
    )


def add_setting_arguments(parser: argparse.ArgumentParser, description: str | None = None) -> None:
    """Add the options of a replay."""
    group = parser.add_argument_group("ages, vaccine and variants", description)
    add_ages_argument(group)
    add = group.add_argument
    add(
        "--contacts",
        metavar="FILE",
        help="a square contact matrix with a header of age groups (default: the country's, if "
        "sirvfit[ages] is installed)",
    )
    add(
        "--vaccine",
        metavar="NAME_OR_FILE",
        help="the vaccine's efficacies, lags and waning: covid-19, covid-19-mrna, covid-19-adenovirus, "
        "covid-19-omicron, or a TOML file (default: the one named like the disease)",
    )
    add(
        "--variant",
        nargs=3,
        action="append",
        metavar=("DATE", "SEVERITY", "ESCAPE"),
        help="a variant arrives around DATE, multiplies severity by SEVERITY, and evades the share "
        "ESCAPE of immunity; may be repeated",
    )


def setting_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return those of the options that were given, as keywords."""
    options = given(args, "ages", "contacts", "vaccine", "variant")
    if "variant" in options:
        try:
            options["variant"] = [
                (date, float(severity), float(escape)) for date, severity, escape in args.variant
            ]
        except ValueError:
            raise InputError(
                "--variant takes a date, a factor and a share, such as 2021-12-20 0.4 0.5"
            ) from None
    return options
