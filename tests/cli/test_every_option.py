"""Every option of every command changes the result, is refused, or is named as unused.

Sampling each variant would take hours. So an option counts as changing the result if it changes what reaches an
inference engine or a pool of workers. Otherwise the command runs to its end on the draws of the plain run, and
what it prints and writes is compared, leaving out the keys that only repeat the options.
"""

import argparse
import contextlib
import copy
import importlib
import io
import json
import pkgutil
import shlex
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import sirvfit
from sirvfit.cli import COMMANDS, _parser, main
from sirvfit.compilation import Stored

ROOT = Path(__file__).parents[2]
WINDOW = "--start 2021-01-22 --end 2021-04-25"
AGES = ROOT / "data/simulated_ages"
FEW = "--draws 100 --chains 2"
ORIGIN = "--from 2021-04-25 --to 2021-04-25 --workers 1"
RUNS = {
    "fit": f"fit one.csv {WINDOW} {FEW}",
    "fit-drifting": f"fit one.csv {WINDOW} --rates drifting {FEW}",
    "compare": f"compare one.csv {WINDOW} --models sird,sirvd --draws 200 --chains 2",
    "waves": f"waves one.csv {WINDOW} {FEW}",
    "batch": f"batch one.csv {WINDOW} {FEW} --workers 1",
    "forecast": "forecast one.csv --as-of 2021-04-25",
    "forecast-many": "forecast many.csv --as-of 2021-04-25 --workers 1",
    "forecast-pooled": "forecast many.csv --as-of 2021-04-25 --pool",
    "forecast-rate": "forecast rate.csv --rate-column value --per 1",
    "nowcast-rate": "nowcast rate.csv --rate-column value --per 1 --truncation-delay 3",
    "nowcast": "nowcast one.csv --as-of 2021-04-25 --truncation-delay 3",
    "backtest": f"backtest one.csv {ORIGIN}",
    "backtest-nowcast": f"backtest one.csv {ORIGIN} --truncation-delay 3 --nowcast",
    "backtest-pooled": f"backtest many.csv {ORIGIN} --pool",
    "scenario": f"scenario {ROOT}/tests/released/stored/rollout.nc",
    "impact": f"impact one.csv {WINDOW} --vaccinations early-doses.csv --ages ages.csv --disease covid-19 {FEW}",
    "compare-by-age": f"compare {AGES}/deaths.csv --vaccinations {AGES}/vaccinations.csv --by-age "
    f"--ages {AGES}/population.csv {FEW}",
    "invert": "invert one.csv --a0 0.5",
    "simulate": "simulate --days 60",
    "simulate-drifting": "simulate --days 60 --rates drifting",
    "report": f"report {ROOT}/tests/released/stored/forecast --out page",
    "data": "data one.csv",
}
QUICK = ("forecast-pooled", "invert", "data")
# A value for each flag, unlike its default and unlike that of any run above. None is for a switch.
VALUES = {
    **dict.fromkeys(("--nowcast", "--pool", "--seasonal", "--location-codes", "--overwrite", "--curves")),
    **dict.fromkeys(
        ("--no-rollout", "--discrepancy", "--no-weekday", "--no-vaccination", "--json", "--by-age")
    ),
    **dict.fromkeys(
        ("--line-list", "--cumulative", "--day-first", "--month-first", "--no-repair", "--refresh")
    ),
    **{f"--{role}-column": "other" for role in ("date", "deaths", "cases", "admissions", "vaccinated")},
    **{f"--{role}-column": "other" for role in ("imported", "population", "country", "region", "rate")},
    **{
        f"--{name}": "0.4"
        for name in ("k", "reporting", "susceptible", "efficacy", "V-inf", "q-drop", "attack")
    },
    **{f"--{name}": "0.01" for name in ("b", "q", "ifr", "ihr", "G")},
    **{f"--{name}": "0.7" for name in ("a0", "ratio-sd", "R-control", "amplitude", "contact")},
    **{f"--{name}": "3" for name in ("seed", "weeks", "chains", "workers", "wave", "R0", "speed", "hub-lag")},
    **{
        f"--{name}": "6"
        for name in (
            "generation-time",
            "incomplete",
            "truncation-delay",
            "move-intervention",
            "t-F",
            "t0",
            "shift",
        )
    },
    **{f"--{name}": "14" for name in ("delay", "block-days", "t-A", "t-v", "period", "dispersion")},
    **{f"--{name}": "150" for name in ("draws", "above", "cases-above", "first-infections", "days")},
    **{f"--{name}": "2021-04-18" for name in ("as-of", "end", "from", "known-on")},
    **{f"--{name}": "2021-03-01" for name in ("start", "starts", "intervention")},
    **{f"--{name}": "other" for name in ("out", "total", "baseline", "target", "hub", "against", "sum-over")},
    "--to": "2021-05-02",
    "--new-counts": None,
    "--country": "Atlantis",
    "--region": "Atlantis",
    "--cases": "cases.csv",
    "--admissions": "admissions.csv",
    "--vaccinations": "doses.csv",
    "--windows": "windows.csv",
    "--population": "3e7",
    "--dose": "1",
    "--per": "100",
    "--where": "age=80+",
    "--pathogen": "measles",
    "--sheet": "2",
    "--encoding": "utf-16",
    "--decimal": ",",
    "--time-unit": "week",
    "--dates-are": "start",
    "--weeks-are": "mmwr",
    "--versions-are": "increments",
    "--year": "1999",
    "--gaps-are": "zero",
    "--season-start": "27",
    "--ledger": None,
    "--missing": "7",
    "--model": "sir",
    "--models": "sir,sirv",
    "--model-id": "team-model",
    "--disease": "ebola",
    "--solver": "exact",
    "--rates": "saturating",
    "--signal": "cases",
    "--delays": "admissions=9",
    "--method": "nuts",
    "--scheduler": "tcp://127.0.0.1:1",
    "--campaign": "0.5 20 30",
    "--ages": "other-ages.csv",
    "--contacts": f"{AGES}/contacts.csv",
    "--vaccine": "covid-19-mrna",
    "--variant": "2021-03-01 0.5 0.3",
}
OWN_VALUES = {
    ("compare", "--method"): "future",
    ("compare-by-age", "--models"): "sir,sird",
    ("scenario", "--campaign"): "0.5 2021-03-01 30",
    ("scenario", "--from"): "2021-03-01",
}
# An option that takes back what another brings. It has done its work if the two together give the plain run.
UNDOES = {"--no-rollout": "--vaccinations"}
# Options that are always applied, and only confirm how ``one.csv`` is read. Each has a column that it decides on.
DECISIVE = {
    "--decimal": {"deaths": ["1,000", "2,000", "1,000", "3,000"] * 9},
    "--gaps-are": {"deaths": [50, 60, "", 55, 40]},
    "--new-counts": {"deaths": [x * x for x in range(40)]},
    "--no-repair": {"deaths": [*[50, 60, 55] * 10, 0, 0, 165, *[50, 60, 55] * 10]},
    **{
        flag: {"measles_cases": [5, 9, 4, 7] * 9, "mumps_cases": [3, 1, 8, 2] * 9}
        for flag in ("--pathogen", "--disease")
    },
}
# How a note names the data that an option brought, or an option that has a second spelling.
SUBJECTS = {
    "--from": "--contact-from",
    "--first-infections": "first_infections",
    "--cases": "cases",
    "--admissions": "admissions",
    "--vaccinations": "vaccinations",
}
# All commands hand these to one reader, so only `data` shows what the reader does with them.
TO_THE_READER = ("--where", "--sum-over", "--pathogen", "--known-on", "--dose")
ECHOES = {
    "spec",
    "notes",
    "note_records",
    "place_notes",
    "settings",
    "seed",
    "model",
    "name",
    "solver",
    "rates",
    "key",
}


class Changed(BaseException):
    """Stops a run that has reached an engine with new input. No handler of errors catches it."""


def parser_of(command):
    return next(x for x in _parser()._actions if isinstance(x, argparse._SubParsersAction)).choices[command]


def flags_of(command):
    return [x.option_strings[0] for x in parser_of(command)._actions if x.option_strings and x.dest != "help"]


def reading_flags():
    layout = next(x for x in parser_of("data")._action_groups if x.title == "layout of DATA")
    return {*(x.option_strings[0] for x in layout._group_actions), *TO_THE_READER}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.read_csv(ROOT / "data/simulated_country.csv")
    one = table[["country", "date", "deaths", "population"]]
    one.to_csv("one.csv", index=False)
    one[["country", "date"]].assign(value=one.deaths / 10_000).to_csv("rate.csv", index=False)
    scales = {"Italy": 1, "Spain": 2, "France": 4}
    pd.concat(one.assign(country=x, deaths=one.deaths * k) for x, k in scales.items()).to_csv(
        "many.csv", index=False
    )
    for file, column in (("cases", "cases"), ("admissions", "admissions"), ("doses", "vaccinated")):
        counts = table.assign(admissions=table.cases // 10)[["date", column]]
        counts.to_csv(f"{file}.csv", index=False)
        pd.concat(counts.assign(country=x) for x in scales).to_csv(f"many-{file}.csv", index=False)
    table[["date"]].assign(vaccinated=table.index * 50_000).to_csv("early-doses.csv", index=False)
    for file, old in (("ages", 4), ("other-ages", 8)):
        Path(f"{file}.csv").write_text(f"age_group,population\n0-59,{20 - old}e6\n60+,{old}e6\n")
    Path("windows.csv").write_text("country,start,end\nSimulated country,2021-02-01,2021-04-20\n")
    # Only the options are checked here, and retrying runs too short to converge would take minutes.
    for name, value in {"MAX_R_HAT": np.inf, "MIN_ESS": 0, "MAX_DIVERGENT": 1}.items():
        monkeypatch.setattr(f"sirvfit.inference.diagnostics.{name}", value)


def problem_key(problem, method, rng, *, draws, chains, **_):
    arrays = {name: x.tobytes() for name, x in (problem.data() | problem.observed()).items()}
    return problem.structure, problem.auto_solver, arrays, method, rng.bit_generator.state, draws, chains


def grid_key(problem, grid, draws, rng):
    return problem_key(problem, "nested laplace", rng, draws=draws, chains=1), grid


def panel_key(panel, ahead, rng):
    arrays = {
        name: [np.asarray(x).tobytes() for x in jax.tree.leaves(weekly)]
        for name, weekly in panel.weekly.items()
    }
    limits = [x.population for x in panel.places]
    return arrays, limits, panel.seasonal, panel.interval, panel.delay, rng.bit_generator.state


def shares_key(weeks, arrays, shape, rng):
    return {name: x.tobytes() for name, x in arrays.items()}, shape, rng.bit_generator.state


def replay_key(problem, params, setting, doses, change, counted, rng):
    return problem.spec, problem.series.population, setting.to_dict(), doses.shares.tobytes(), counted


def with_notes_of(problem, posterior):
    """A posterior carries its problem, so a replayed one would speak of the plain run's options."""
    log_posterior = copy.copy(posterior.log_posterior)
    vars(log_posterior)["problem"] = replace(posterior.problem, notes=problem.notes)
    return replace(posterior, log_posterior=log_posterior)


class Engines:
    """Remembers what the engines made of each input, and raises `Changed` for a new input unless ``learning``."""

    def __init__(self, monkeypatch):
        # A module that was first imported during a test would keep that test's wrappers.
        for module in pkgutil.walk_packages(sirvfit.__path__, "sirvfit."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
        self.learning, self.known, self.reading = True, [], False
        for target, key in {
            "sirvfit.inference.pipeline.infer": problem_key,
            "sirvfit.analysis.fit.contents.infer": problem_key,
            "sirvfit.analysis.compare.holdout.infer": problem_key,
            "sirvfit.analysis.forecast.outbreak_wave.nested_laplace": grid_key,
            "sirvfit.analysis.forecast.pooled.draw": panel_key,
            "sirvfit.analysis.compare.by_age.run.sample_shares": shares_key,
            "sirvfit.analysis.impact.estimate.replay": replay_key,
        }.items():
            self._wrap(monkeypatch, target, key, replay=True)
        self._wrap(
            monkeypatch, "sirvfit.parallel.tasks.run_tasks", lambda *_, **x: (x["workers"], x["scheduler"])
        )
        self._wrap_programs(monkeypatch)
        readers = (
            "data.read",
            "data.read_all",
            "data.read_one_or_all",
            "analysis.batch.places.read_all",
            "analysis.impact.run.read_all",
        )
        for target in readers:
            self._wrap(monkeypatch, f"sirvfit.{target}", lambda *_, **x: x, applies=lambda: self.reading)

    def _wrap_programs(self, monkeypatch):
        """A run that needs a compiled program that the plain run did not has changed, and need not compile it."""
        used, original = set(), Stored.__call__

        def call(program, *arguments):
            if self.learning:
                used.add(program._key)
            elif program._key not in used:
                raise Changed
            return original(program, *arguments)

        monkeypatch.setattr(Stored, "__call__", call)

    def _wrap(self, monkeypatch, target, key_of, replay=False, applies=lambda: True):
        original = pkgutil.resolve_name(target)

        def call(*args, **options):
            key = target, key_of(*args, **options)
            rng = next((x for x in (*args, *options.values()) if isinstance(x, np.random.Generator)), None)
            seen = next((x for known, x in self.known if known == key), None)
            if seen is None and not self.learning and applies():
                raise Changed
            if seen is None or not replay:
                seen = original(*args, **options), rng and rng.bit_generator.state
                self.known += [(key, seen)] if self.learning else []
            if rng:
                rng.bit_generator.state = seen[1]
            return with_notes_of(args[0], seen[0]) if key_of is problem_key else seen[0]

        monkeypatch.setattr(target, call)


def without_echoes(value):
    if isinstance(value, dict):
        return {key: without_echoes(x) for key, x in value.items() if key not in ECHOES}
    return [without_echoes(x) for x in value] if isinstance(value, list) else value


def outcome(words):
    """Return the exit status, what the command made, and its notes as one line."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
    printed = out.getvalue()
    made = without_echoes(json.loads(printed)) if printed.startswith("{") else printed
    return status, made, " ".join(err.getvalue().split())


def verdict(run, flag, engines, plain):
    """Return what an option does to a run, or "ignored"."""
    if flag == "--verbose":  # it changes only the text, so it is tried without --json
        brief, whole = (outcome([*shlex.split(RUNS[run]), *more]) for more in ([], [flag]))
        return "unused" if f"{flag} is not used" in whole[2] else "changes" if brief != whole else "ignored"
    words = [*shlex.split(RUNS[run]), *((UNDOES[flag], VALUES[UNDOES[flag]]) if flag in UNDOES else ())]
    value = OWN_VALUES.get((run, flag), OWN_VALUES.get((words[0], flag), VALUES[flag])) or ""
    if run == "data" and flag in DECISIVE:
        table = pd.DataFrame(DECISIVE[flag])
        table.set_index(pd.date_range("2021-01-01", periods=len(table), name="date")).to_csv("decisive.csv")
        words, value = ["data", "decisive.csv"], "measles" if flag == "--disease" else value
        plain = outcome([*words, "--json"])[1]
    if flag in words and not value:
        words.remove(flag)
    else:
        words += [flag, *value.split()]
    if words[1] == "many.csv":
        words = [f"many-{x}" if x in ("cases.csv", "admissions.csv", "doses.csv") else x for x in words]
    engines.reading = words[0] != "data" and flag in reading_flags()
    try:
        status, made, notes = outcome(
            [x for x in words if x != "--json"] + ([] if flag == "--json" else ["--json"])
        )
    except Changed:
        return "changes"
    if status == 2:
        return "refused"
    if made != plain or (flag == "--out" and any(Path("other").iterdir())):
        return "changes"
    if flag in UNDOES and verdict(run, UNDOES[flag], engines, plain) == "changes":
        return "changes"
    said = [x for x in notes.split("note: ") if "not used" in x or "left out" in x]
    return "unused" if any(SUBJECTS.get(flag, flag) in x for x in said) else "ignored"


@pytest.mark.parametrize("run", [pytest.param(x, marks=() if x in QUICK else pytest.mark.slow) for x in RUNS])
def test_no_option_is_ignored(run, monkeypatch):
    engines, words = Engines(monkeypatch), shlex.split(RUNS[run])
    status, plain, notes = outcome([*words, "--json"])
    assert status in (0, 3), notes
    engines.learning = False
    assert outcome([*words, "--json"])[1] == plain, "the run must repeat itself, or every option would pass"
    verdicts = {flag: verdict(run, flag, engines, plain) for flag in flags_of(words[0])}
    assert [flag for flag, found in verdicts.items() if found == "ignored"] == []


def test_every_command_is_run():
    assert {line.split()[0] for line in RUNS.values()} == set(COMMANDS)


@pytest.mark.parametrize(
    ("command", "flag", "expected"),
    [
        ("fit", "--rates", "(default: constant, or saturating with --disease)"),
        ("forecast", "--rates", "(default: drifting)"),
        ("fit", "--delay", "(default: 10 for sir and sirv"),
        ("backtest", "--delay", "(default: 20,"),
        ("forecast", "--ifr", "not with --pool"),
    ],
)
def test_the_help_has_the_commands_own_default(command, flag, expected):
    assert expected in parser_of(command)._option_string_actions[flag].help


@pytest.mark.parametrize("option", [{"background": False}, {"first_infections": 50}])
def test_a_setting_without_a_flag_is_named_too(option):
    notes = sirvfit.simulate(days=60, rates="drifting", **option).notes
    assert [x.text.split()[0] for x in notes if x.level == "unused"] == list(option)
