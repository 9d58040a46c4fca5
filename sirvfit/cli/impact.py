"""Estimate the deaths that vaccination averted.

The command fits the counts, and then runs the epidemic again by age group
without the doses. The direct effect counts the protection of the vaccinated.
The total effect also counts the slower spread. DATA and the vaccinations may
each be by age. If DATA holds many places and you name none, all are run. The
same command then resumes an interrupted run from --out.
"""

import argparse

from sirvfit.cli.data_options import add_data_arguments, reading_options
from sirvfit.cli.options.ages import add_setting_arguments, setting_options
from sirvfit.cli.options.model import add_model_option, given, model_options
from sirvfit.cli.options.worker import add_worker_arguments
from sirvfit.cli.output import add_output_arguments, print_with_notes
from sirvfit.model.options import IMPACT, OPTIONS

EXAMPLE = (
    "sirvfit impact jhu --country Israel --vaccinations owid \\\n    --disease covid-19 --end 2021-12-08"
)
USUAL = ("--vaccinations", "--disease", "--country", "--end", "--ages", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add_setting_arguments(parser)
    group = parser.add_argument_group("model")
    for name in filter(IMPACT.takes, OPTIONS):
        add_model_option(group, name, [IMPACT])
    group.add_argument(
        "--draws", type=int, metavar="N", help="the number of draws in each chain (default 500)"
    )
    group.add_argument("--chains", type=int, metavar="N", help="the number of chains (default 4)")
    add_worker_arguments(parser)
    add_output_arguments(parser, "impact.json, the tables by age and by month, the figures and the fit")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.impact.run import impact

    own = given(args, "country", "out", "workers", "scheduler")
    result = impact(args.data, **own, **setting_options(args), **reading_options(args), **model_options(args))
    print_with_notes(args, result)
    return 0 if result.complete else 3
