"""The command line: arguments in, results out.

Each command is a module with ``add_arguments(parser)``, ``run(args) -> exit status``, an ``EXAMPLE`` and
the ``USUAL`` flags; its docstring is its help. Heavy imports wait inside ``run``, so that help is instant.
"""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from sirvfit._version import __version__
from sirvfit.errors import InputError

COMMANDS = (
    "fit",
    "compare",
    "impact",
    "scenario",
    "waves",
    "forecast",
    "nowcast",
    "backtest",
    "batch",
    "report",
    "simulate",
    "invert",
    "data",
)


def _lead_with(command: argparse.ArgumentParser, flags: Sequence[str]) -> None:
    """Move these options to the top of the help, and leave all that are optional out of the usage line."""
    # argparse has no public way to reorder what has been added.
    usual = command.add_argument_group("the options that most runs need")
    command._action_groups.insert(1, command._action_groups.pop())
    for action in map(command._option_string_actions.__getitem__, flags):
        next(x for x in command._action_groups if action in x._group_actions)._group_actions.remove(action)
        usual._group_actions.append(action)
    required = (" ".join([*x.option_strings[:1], str(x.metavar)]) for x in command._actions if x.required)
    command.usage = " ".join(["%(prog)s", *sorted(required, key=lambda x: x.startswith("-")), "[options]"])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sirvfit",
        description="Bayesian fits and forecasts of epidemic waves, from a table of counts.\n\n"
        "With a new file, start with `sirvfit data FILE` to see how it is read.\n"
        "`sirvfit COMMAND --help` lists the options of a command.",
        epilog="example:\n  sirvfit fit deaths.csv --country Italy --disease covid-19 --out out/",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"sirvfit {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"sirvfit.cli.{name}")
        command = commands.add_parser(
            name,
            help=(module.__doc__ or "").split("\n")[0],
            description=module.__doc__,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        _lead_with(command, module.USUAL)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a place's name may lie outside the console's encoding
            stream.reconfigure(errors="backslashreplace")
    if argv is None:
        # This process is the command's alone. Libraries make objects by the million and few cycles, and searching
        # them for garbage, on the way and again at exit, would take a sixth of a fit's time.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    args = _parser().parse_args(argv)
    try:
        return int(args.run(args))
    except BrokenPipeError:
        # The reader (say, `head`) has left; keep the interpreter's last flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"sirvfit: error: {getattr(error, 'message', error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("sirvfit: interrupted", file=sys.stderr)
        return 130
