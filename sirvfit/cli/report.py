"""Write saved results as one HTML page.

The page gives the finding and any warnings first. The figures, parameters,
checks, data repairs and settings follow. It needs no other file and no
network, so you can send it as it is.
"""

import argparse
from pathlib import Path

from sirvfit.files import prepare_folder

EXAMPLE = "sirvfit report out/fit.nc --out out/"
USUAL = ("--out",)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "result",
        type=Path,
        nargs="+",
        metavar="FIT",
        help="a saved fit, or the --out folder of any command; several share one page",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write report.html to this folder (default: the folder of FIT)",
    )
    parser.add_argument("--json", action="store_true", help="print the page's path as a JSON object")


def run(args: argparse.Namespace) -> int:
    import json

    from sirvfit.analysis.pages import write_report

    prepare_folder(args.out)
    first = args.result[0]
    page = write_report(args.result, args.out or (first if first.is_dir() else first.parent))
    print(json.dumps({"report": str(page)}) if args.json else page)
    return 0
