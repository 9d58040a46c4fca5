"""Fit a series of several waves, each with constant rates of its own.

Overlapping tails are summed, and those infected in one wave are removed from
the next. Prints a table by wave.
"""

import argparse

from sirvfit.cli.data_options import add_data_arguments, print_notes, read_series
from sirvfit.cli.options.model import add_model_arguments, model_options
from sirvfit.cli.output import add_output_arguments, print_result
from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit waves jhu --country Japan --end 2021-11-20 --out out/"
USUAL = ("--country", "--start", "--end", "--disease", "--out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    parser.add_argument(
        "--starts", nargs="+", metavar="DATE", help="first days of the later waves (default: found)"
    )
    add_model_arguments(parser)
    add_output_arguments(parser, "waves.csv, waves.png and wave-1.nc, wave-2.nc, ...")


def run(args: argparse.Namespace) -> int:
    from sirvfit.analysis.waves.run import fit_waves
    from sirvfit.data import write_csv

    series = read_series(args)
    prepare_folder(args.out)
    result = fit_waves(series, args.model, starts=args.starts, seed=args.seed, **model_options(args))
    if args.out:
        from sirvfit.report.style import save

        for i, fit in enumerate(result.fits, 1):
            fit.save(args.out / f"wave-{i}.nc")
        write_csv(result.summary(), args.out / "waves.csv")
        save(result.plot(), args.out / "waves.png")
    print_notes(result.notes)
    print_result(args, result)
    return 0 if result.converged else 3
