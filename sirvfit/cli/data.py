"""Show how a file is read, before you fit it.

The command prints CSV with the columns date,days,deaths,cases,vaccinated. It
adds admissions, rate, imported and the bounds of suppressed counts if there
are any. A row covers the `days` days that end on `date`. An empty cell is
unknown, masked or suppressed. Standard error lists every repair. --ledger
shows instead what became of every count in the file.
"""

import argparse
import json
import sys
from pathlib import Path

from sirvfit.cli.data_options import add_data_arguments, print_notes, read_series
from sirvfit.errors import InputError
from sirvfit.notes import Note

EXAMPLE = "sirvfit data data/simulated_country.csv --start 2021-03-01"
USUAL = ("--country", "--start", "--end", "--where", "--sum-over")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser, target=True, rate=True)
    parser.add_argument("--disease", metavar="NAME", help="the disease to read; the same as --pathogen")
    parser.add_argument("--wave", metavar="N", type=int, help="show the Nth wave alone, and list the others")
    parser.add_argument(
        "--ledger", action="store_true", help="show how many counts were used, and why the others were not"
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="write DIR/data.csv or ledger.csv instead of printing it"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of CSV")


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from sirvfit.data import COUNTED, RATE, SIGNALS, select_wave, write_csv

    series = read_series(args)
    if args.ledger and series.per and not set(series.signals) & set(COUNTED):
        raise InputError("--ledger adds up counts, and this series has only a rate")
    if args.wave is not None:
        series = select_wave(series, args.wave, (series.signals or SIGNALS)[0])
    frame = series.to_frame()
    frame = frame.astype({name: "Float64" if name == RATE else "Int64" for name in frame.columns[2:]})
    frame["date"] = frame["date"].to_numpy().astype("datetime64[D]").astype(str)
    ledger = [
        {"signal": signal, "reason": reason, "count": int(count) if count.is_integer() else count}
        for signal, reports in series.reports.items()
        for reason, count in reports.ledger.items()
    ]
    table = (
        pd.DataFrame(ledger, columns=["signal", "reason", "count"], dtype=object) if args.ledger else frame
    )
    print_notes(series.notes)
    if args.ledger and args.json and not args.out:
        print_notes([Note.unused("--ledger", "the JSON object always holds the ledger")])
    if args.out:
        write_csv(table, args.out / ("ledger.csv" if args.ledger else "data.csv"))
    if args.json:
        summary = {
            "place": series.place,
            "start": str(series.start),
            "end": str(series.end),
            "population": series.population,
            "rows": frame.to_dict("records"),
            "ledger": ledger,
            "notes": series.notes,
        }
        summary |= {"per": series.per} if series.per else {}
        print(json.dumps(summary, allow_nan=False))
    elif not args.out:
        write_csv(table, sys.stdout)
    return 0
