"""sirvfit against Stan, side by side in one run.

    python benchmarks/speed.py DATA_FOLDER [--repeats 3] [--parts readme,command,process,countries]

The figure is the least bulk ESS of k, b, a0 and t0 a second of wall time, for Italy's first wave and 4 chains of
1000 draws, over the same figure for the whole process of peer.py. Each is a median. Stan comes through cmdstanpy, and
is left out where that finds no CmdStan; conda-forge has both. Run it with nothing else at work.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from every_country import FILE, run

import sirvfit

ITALY = {"country": "Italy", "start": "2020-03-01", "end": "2020-06-27"}
GERMANY = {"country": "Germany", "start": "2020-03-15", "end": "2020-07-04"}
IMPORTS = "import jax, pandas, scipy.optimize, matplotlib.pyplot"
README = ("data/cholera_england_1849.csv", "--country=England", "--population=17.5e6", "--disease=cholera")
STAN, COLD_STAN = "compiled Stan", "Stan with its compilation"
COLD, WARM = "sirvfit fit, empty cache", "sirvfit fit, warm cache"


class Run(NamedTuple):
    seconds: float
    ess: float = float("nan")


def least_ess(result: dict) -> float:
    if not result["diagnostics"]["converged"]:
        raise SystemExit("a timed fit did not converge")
    return min(result["parameters"][name]["ess_bulk"] for name in ("k", "b", "a0", "t0"))


def process(*arguments: object, cache: str = "", statuses: tuple[int, ...] = (0,)) -> tuple[float, str]:
    """Seconds and standard output of a new Python process."""
    began, env = time.perf_counter(), os.environ | {"SIRVFIT_CACHE": cache}
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, env=env, text=True)
    if done.returncode not in statuses:
        raise SystemExit(f"{arguments} failed:\n{done.stderr}")
    return time.perf_counter() - began, done.stdout


def has_stan() -> bool:
    code = "import cmdstanpy; cmdstanpy.cmdstan_path()"
    if missing := subprocess.run([sys.executable, "-c", code], capture_output=True).returncode:
        print(
            "Stan is skipped: install cmdstanpy, and CmdStan from conda-forge, or name its folder in CMDSTAN"
        )
    return not missing


def commands(file: Path, repeats: int, others: bool) -> dict[str, list[Run]]:
    """Whole processes, in turns, so that a busy moment hits all alike. The first turn starts with nothing compiled."""
    runs: dict[str, list[Run]] = {}
    stan, window = has_stan(), [f"--{key}={x}" for key, x in ITALY.items()]
    with tempfile.TemporaryDirectory() as folder:

        def command(name: str, *options: object) -> tuple[float, str]:
            return process(
                "-m",
                "sirvfit",
                name,
                file,
                *window,
                "--json",
                "--out",
                Path(folder, name),
                *options,
                cache=folder,
            )

        for seed in range(repeats + 1):
            if stan:
                seconds, output = process(Path(__file__).with_name("peer.py"), file, folder, seed)
                runs.setdefault(STAN if seed else COLD_STAN, []).append(Run(seconds, float(output)))
            seconds, output = command("fit", "--seed", seed)
            runs.setdefault(WARM if seed else COLD, []).append(Run(seconds, least_ess(json.loads(output))))
            runs.setdefault("the imports", []).append(Run(process("-c", IMPORTS)[0]))
        for name, *options in (("forecast",), ("compare", "--models", "sir,sirv")) if others else ():
            runs[f"warm {name}"] = [Run(command(name, *options)[0]) for _ in range(2)][1:]
    return runs


def readme_command(repeats: int) -> None:
    """Time the README's first command against the imports: from an empty cache, and then with other seeds."""
    file, *options = README
    with tempfile.TemporaryDirectory() as folder:
        command = [
            "-m",
            "sirvfit",
            "fit",
            Path(__file__).parents[1] / file,
            *options,
            "--json",
            "--out",
            folder,
        ]
        fits, imports = [], []
        for seed in (0, *range(repeats)):
            cache = str(Path(folder, "cache"))
            seconds, output = process(*command, "--seed", seed, cache=cache, statuses=(0, 3))
            if not json.loads(output)["diagnostics"]["converged"]:
                print(f"the README's command did not converge with the seed {seed}; its time is included")
            fits.append(seconds)
            imports.append(process("-c", IMPORTS)[0])
    unit, (cold, *warm) = median(imports), fits
    print(
        f"the README's command from cold: {cold:.1f} s, or {cold / unit:.1f} times the imports ({unit:.1f} s)"
    )
    ratios = ", ".join(f"{x / unit:.1f}" for x in warm)
    print(f"warm: {median(warm):.1f} s, or {median(warm) / unit:.1f} times; by seed {ratios}", flush=True)


def further_fits(file: Path) -> dict[str, list[Run]]:
    runs: dict[str, list[Run]] = {}
    for label, options in (("a further fit", {}), ("the same with --disease", {"disease": "covid-19"})):
        sirvfit.fit(sirvfit.read(file, **GERMANY), **options)
        italy = sirvfit.read(file, **ITALY)
        for seed in range(5):
            began = time.perf_counter()
            fit = sirvfit.fit(italy, seed=seed, **options)
            runs.setdefault(label, []).append(Run(time.perf_counter() - began, least_ess(fit.to_dict())))
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--parts", default="readme,command,process,countries")
    args = parser.parse_args()
    if "readme" in args.parts:
        readme_command(args.repeats)
    if args.parts == "readme":
        return
    file = args.folder / "jhu" / FILE
    runs = commands(file, args.repeats, "command" in args.parts)
    runs |= further_fits(file) if "process" in args.parts else {}
    seconds = {label: median(x.seconds for x in found) for label, found in runs.items()}
    pace = {label: median(x.ess / x.seconds for x in found) for label, found in runs.items()}
    for label, found in runs.items():
        line, peer = f"{label}: {seconds[label]:.2f} s", COLD_STAN if label == COLD else STAN
        if label.startswith("warm "):
            line += f", or {seconds[label] / seconds[WARM]:.2f} warm fits"
        elif label != "the imports":
            line += f", ESS {median(x.ess for x in found):,.0f}"
            line += (
                f", {pace[label] / pace[peer]:.2f} times {peer}"
                if peer in runs and "Stan" not in label
                else ""
            )
        print(line)
    print(f"a warm fit over the imports: {seconds[WARM] / seconds['the imports']:.2f}", flush=True)
    if "countries" in args.parts:
        for cache in ("as found", "warm"):
            result, wall, size = run(file, False, [])
            in_fits = f", or {wall / seconds[STAN]:.1f} Stan fits" if STAN in runs else ""
            print(
                f"every country, cache {cache}: {wall:.0f} s{in_fits}; {size / 1e6:.0f} MB; {result['counts']}",
                flush=True,
            )


if __name__ == "__main__":
    main()
