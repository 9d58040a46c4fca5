"""Write one self-contained HTML page.

The page gives the finding in plain words with any warning, then the figures,
parameters, checks, data repairs and settings. It loads nothing from the
network, so it can be sent as it is.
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
        "--out", type=Path, metavar="DIR", help="folder for report.html (default: that of FIT)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")


def run(args: argparse.Namespace) -> int:
    import json

    from sirvfit.analysis.pages import write_report

    prepare_folder(args.out)
    first = args.result[0]
    page = write_report(args.result, args.out or (first if first.is_dir() else first.parent))
    print(json.dumps({"report": str(page)}) if args.json else page)
    return 0
