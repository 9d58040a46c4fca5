"""The names, keywords, flags and output keys of release 0.1.0, to which later releases only add.

Run as a script with that release on the path, this file writes interface.json.
"""

import contextlib
import inspect
import io
import json
import re
import shlex
import tempfile
from functools import cache
from pathlib import Path
from typing import get_args

import pandas as pd
import pytest
import xarray as xr

import sirvfit
from sirvfit.cli import main

HERE = Path(__file__).parent
FILE, STORED = HERE / "interface.json", HERE / "stored"
COUNTRY = HERE.parent.parent / "data" / "simulated_country.csv"
RELEASED = {} if __name__ == "__main__" else json.loads(FILE.read_text())

READING = {
    "date_column": "date",
    "deaths_column": "deaths",
    "cases_column": "cases",
    "vaccinated_column": "vaccinated",
    "population_column": "population",
    "country_column": "country",
    "region_column": "region",
    "sheet": 1,
    "encoding": "utf-8",
    "cumulative": False,
    "day_first": False,
    "decimal": ".",
    "time_unit": "day",
    "dose": 2,
    "repair": False,
    "refresh": True,
}
PLACE = {
    "country": "Nowhere",
    "region": "Coast",
    "start": "2021-01-08",
    "end": "2021-05-01",
    "cases": COUNTRY,
    "vaccinations": COUNTRY,
    "population": 1e6,
}
MODEL = {
    "rates": "constant",
    "solver": "exact",
    "signal": "deaths",
    "priors": {"f": 0.01},
    "name": "mine",
    "delay": 5.0,
    "delay_shape": 4.0,
    "first_infections": 20.0,
    "rollout": False,
    "vaccine_lag": 7,
    "immune": 0.1,
    "weekday": False,
    "background": False,
    "ifr": 0.01,
    "reporting": 0.3,
    "generation_time": 5.0,
    "susceptible": 0.9,
    "efficacy": 0.8,
}
QUANTITIES = {
    **dict.fromkeys(("k", "kappa", "b", "gain", "q", "f", "a0", "t0", "t_v", "q_drop", "G"), 0.5),
    **dict.fromkeys(("amplitude", "attack", "deaths_floor", "deaths_tail", "cases_floor", "cases_tail"), 0.5),
    **dict.fromkeys(("R0", "period", "tail_days", "deaths_dispersion", "cases_dispersion"), 20.0),
}
CHANGES = {
    "no_vaccination": True,
    "speed": 2.0,
    "shift": 7.0,
    "campaign": (0.5, "2021-02-01", 60),
    "contact": 0.9,
    "contact_from": "2021-02-01",
    "days": 14,
    "seed": 1,
    "progress": False,
}
OPTIONS = {
    "read": READING,
    "batch": READING | PLACE | MODEL,
    **dict.fromkeys(("fit", "build_model", "compare", "fit_waves", "forecast", "backtest"), MODEL),
    "simulate": MODEL | QUANTITIES,
    "Fit.scenario": CHANGES,
}

FEW = "--draws 100 --chains 2"
WAVE = "{country} --start 2021-01-22 --end 2021-05-20"
WITHOUT_SAMPLING = {
    "data": "data {country}",
    "simulate": "simulate --campaign 0.7 45 200",
    "invert": "invert {country} --a0 0.5",
    "scenario": "scenario {stored}/rollout.nc --no-vaccination",
    "report": "report {stored}/forecast",
}
WITH_SAMPLING = {
    "fit": f"fit {WAVE} --no-rollout {FEW}",
    "fit-rollout-both": f"fit {WAVE} --signal both {FEW}",
    "fit-drifting": f"fit {{country}} --start 2021-02-01 --end 2021-04-25 --rates drifting --no-rollout {FEW}",
    "compare": "compare {stored}/places.csv --country North --new-counts --models sird,sirvd --draws 200",
    "waves": f"waves {WAVE} --no-rollout {FEW}",
    "batch": f"batch {{stored}}/places.csv --workers 1 {FEW}",
    "forecast": "forecast {country} --as-of 2021-04-25 --no-rollout --above 100 --cases-above 100",
    "backtest": "backtest {country} --from 2021-04-25 --to 2021-04-25 --no-rollout --workers 1",
}
# What these hold depends on the draws.
FINDINGS = ("at_bound", "prior_conflicts", "second_mode")


def run(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
    assert status in (0, 3), words
    return printed.getvalue()


def missing(now, then, where=""):
    """The keys and list items of ``then`` that ``now`` lacks."""
    lost = [f"{where}/{name}" for name in then if name not in now]
    if isinstance(then, dict):
        lost += [x for name in then if name in now for x in missing(now[name], then[name], f"{where}/{name}")]
    return lost


def parameters(function):
    found = inspect.signature(function).parameters.values()
    named = [p for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    unpacked = [record for p in found if p.kind == p.VAR_KEYWORD for record in get_args(p.annotation)]
    typed = [name for record in unpacked for name in getattr(record, "__annotations__", ())]
    return {
        "positional": [p.name for p in named if p.kind == p.POSITIONAL_OR_KEYWORD],
        "keywords": [p.name for p in named if p.kind == p.KEYWORD_ONLY] + typed,
        "required": [p.name for p in named if p.default is p.empty],
    }


def assert_takes(function, then, name):
    now = parameters(function)
    assert now["positional"][: len(then["positional"])] == then["positional"], name
    assert not missing(now["positional"] + now["keywords"], then["keywords"]), name
    assert not missing(then["required"], now["required"]), name


def assert_has(owner, members):
    """``members`` gives each public name's parameters, or None where it is not to be called."""
    assert not [name for name in members if not hasattr(owner, name)]
    for name, then in members.items():
        if then is not None:
            assert_takes(getattr(owner, name), then, name)
        elif not inspect.ismodule(owner):
            assert not inspect.ismethod(getattr(owner, name)), name


@cache
def instance(kind):
    country = sirvfit.read(COUNTRY, start="2021-01-22", end="2021-05-20")
    one_origin = {"first": "2021-04-25", "last": "2021-04-25", "workers": 1}
    makers = {
        "Series": lambda: country,
        "Counts": lambda: country.deaths,
        "Spec": sirvfit.Spec,
        "Prior": lambda: sirvfit.Prior("normal", mean=0, sd=1),
        "Fit": lambda: sirvfit.load(STORED / "rollout.nc"),
        "Comparison": lambda: sirvfit.Comparison.load(STORED / "comparison"),
        "Forecast": lambda: sirvfit.load_forecast(STORED / "forecast"),
        "Batch": lambda: sirvfit.load_batch(STORED / "batch"),
        "Scenario": lambda: instance("Fit").scenario(no_vaccination=True),
        "Simulation": lambda: sirvfit.simulate(campaign=(0.7, 45, 200)),
        "Inversion": lambda: sirvfit.invert(sirvfit.read(COUNTRY), a0=0.5),
        "Waves": lambda: sirvfit.fit_waves(country, rollout=False, draws=100, chains=2),
        "Backtest": lambda: sirvfit.backtest(sirvfit.read(COUNTRY), rollout=False, **one_origin),
    }
    return makers[kind]()


def refusal(function, **options):
    """Why a call ends early. Each has input that stops it once its keywords have been checked."""
    series = sirvfit.Series.from_counts("2021-01-01", [5, 7, 6] * 30)  # without a population
    nothing = STORED / "absent.csv"
    contact = {"contact": 0.8, "contact_from": "2021-01-20"}  # each needs the other
    calls = {
        "read": lambda: sirvfit.read(nothing, **options),
        "batch": lambda: sirvfit.batch(nothing, **options),
        "fit_waves": lambda: sirvfit.fit_waves(series, starts=[], **options),
        "backtest": lambda: sirvfit.backtest([], first="2021-03-01", last="2021-03-01", **options),
        "simulate": lambda: sirvfit.simulate(days=1, **options),
        "Fit.scenario": lambda: sirvfit.load(STORED / "drifting.nc").scenario(**contact | options),
    }
    call = calls.get(function, lambda: getattr(sirvfit, function)(series.window("2021-01-01"), **options))
    with pytest.raises((sirvfit.InputError, TypeError)) as caught:
        call()
    return str(caught.value)


def flags(command):
    listed = re.findall(r"^  (-.*?)(?:  |$)", run(command, "--help"), re.MULTILINE)
    return sorted(re.findall(r"--[\w-]+", " ".join(listed)))


def keys(value):
    """The keys of nested JSON, with those of a list's items merged."""
    found = {}
    for item in value if isinstance(value, list) else [value]:
        for key, inner in item.items() if isinstance(item, dict) else ():
            found.setdefault(key, []).extend(inner if isinstance(inner, list) else [inner])
    return {key: {} if key in FINDINGS else keys(inner) for key, inner in found.items()}


def layout(path):
    if path.suffix == ".csv":
        return list(pd.read_csv(path).columns)
    if path.suffix == ".json":
        return keys(json.loads(path.read_text(encoding="utf-8")))
    if path.suffix != ".nc":
        return []
    idata = sirvfit.load(path).idata
    groups = ("posterior", "sample_stats", "log_likelihood", "posterior_predictive", "observed_data")
    with xr.open_datatree(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as tree:
        stored = {"groups": list(tree.children), "attributes": list(tree.attrs)}
    return stored | {"idata": {group: list(idata[group].data_vars) for group in groups}}


def outputs(line, folder):
    """The keys that a command prints, and the layout of each file that it writes."""
    words = [word.format(country=COUNTRY, stored=STORED) for word in shlex.split(line)]
    out = [] if words[0] == "data" else ["--out", str(folder)]
    found = {"json": keys(json.loads(run(*words, "--json", *out)))}
    if words[0] in ("data", "simulate"):
        found["csv"] = run(*words).splitlines()[0].split(",")
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return found | {"files": {path.relative_to(folder).as_posix(): layout(path) for path in files}}


@pytest.fixture(autouse=True)
def _no_retries(monkeypatch):
    """Only names and keys are checked here, and retrying runs too short to converge would take minutes."""
    for name, value in {"MAX_R_HAT": float("inf"), "MIN_ESS": 0, "MAX_DIVERGENT": 1}.items():
        monkeypatch.setattr(f"sirvfit.inference.diagnostics.{name}", value)


def test_exported_names_and_their_parameters():
    assert not missing(sirvfit.__all__, list(RELEASED["sirvfit"]))
    assert_has(sirvfit, RELEASED["sirvfit"])
    assert issubclass(sirvfit.InputError, ValueError)


@pytest.mark.parametrize("name", RELEASED.get("theory", ()))
def test_theory(name):
    assert name in sirvfit.theory.__all__
    module, then = getattr(sirvfit.theory, name), RELEASED["theory"][name]
    assert not missing(module.__all__, list(then))
    assert_has(module, then)


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=pytest.mark.slow if kind in ("Waves", "Backtest") else ())
        for kind in RELEASED.get("classes", ())
    ],
)
def test_methods_and_attributes(kind):
    assert_has(instance(kind), RELEASED["classes"][kind])


@pytest.mark.parametrize("function", OPTIONS)
def test_options_are_accepted(function):
    usual = refusal(function)
    assert "nonsense" in refusal(function, nonsense=1), "the call ends before it checks its keywords"
    for name in RELEASED["options"][function]:
        assert refusal(function, **{name: OPTIONS[function][name]}) == usual, name


@pytest.mark.parametrize("command", RELEASED.get("flags", ()))
def test_flags(command):
    assert not missing(flags(command), RELEASED["flags"][command])


@pytest.mark.parametrize("name", WITHOUT_SAMPLING)
def test_outputs(name, tmp_path):
    assert not missing(outputs(WITHOUT_SAMPLING[name], tmp_path), RELEASED["outputs"][name])


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_SAMPLING)
def test_outputs_of_sampling(name, tmp_path):
    assert not missing(outputs(WITH_SAMPLING[name], tmp_path), RELEASED["outputs"][name])


def record():
    def members(owner, names):
        found = {name: getattr(owner, name) for name in names if not name.startswith("_")}
        return {
            name: parameters(x) if callable(x) and name not in results else None for name, x in found.items()
        }

    def written(line):
        with tempfile.TemporaryDirectory() as folder:
            return outputs(line, Path(folder))

    # Users do not call these classes.
    results = ("Comparison", "Fit", "InputError", "Series")
    kinds = (
        "Series Counts Spec Prior Fit Comparison Forecast Batch Scenario Simulation Inversion Waves Backtest"
    )
    commands = "fit compare scenario waves forecast backtest batch report simulate invert data"
    modules = {name: getattr(sirvfit.theory, name) for name in sirvfit.theory.__all__}
    return {
        "sirvfit": members(sirvfit, sirvfit.__all__),
        "theory": {name: members(module, module.__all__) for name, module in modules.items()},
        "classes": {kind: members(instance(kind), dir(instance(kind))) for kind in kinds.split()},
        "options": {function: list(options) for function, options in OPTIONS.items()},
        "flags": {command: flags(command) for command in commands.split()},
        "outputs": {name: written(line) for name, line in (WITHOUT_SAMPLING | WITH_SAMPLING).items()},
    }


def dumped(value, depth=3):
    """JSON with one line for each item at this depth."""
    if not depth or not isinstance(value, dict) or len(json.dumps(value)) < 200:
        return json.dumps(value)
    items = ",\n".join(f"{json.dumps(key)}: {dumped(x, depth - 1)}" for key, x in value.items())
    return "{\n " + items.replace("\n", "\n ") + "\n}"


if __name__ == "__main__":
    FILE.write_text(dumped(record(), 4) + "\n")
