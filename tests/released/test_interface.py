"""The names, keywords, flags and output keys of every release, to which later releases only add.

Run as a script, with a release on the path and its commit as the argument, this file writes
interface-COMMIT.json.
"""

import contextlib
import inspect
import io
import json
import re
import shlex
import shutil
import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import get_args

import pandas as pd
import pytest
import xarray as xr

import sirvfit
from sirvfit.cli import main

HERE = Path(__file__).parent
STORED = HERE / "stored"
COUNTRY = HERE.parent.parent / "data" / "simulated_country.csv"
HUB = COUNTRY.with_name("simulated_hub")
RELEASES = [json.loads(file.read_text()) for file in sorted(HERE.glob("interface-*.json"))]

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
    "admissions_column": "admissions",
    "where": {"age": "all"},
    "sum_over": "age",
    "pathogen": "influenza",
    "known_on": "2021-05-01",
    "versions_are": "totals",
    "missing": "*=1-4",
    "dates_are": "end",
    "weeks_are": "iso",
    "year": 2021,
    "line_list": False,
}
PLACE = {
    "country": "Nowhere",
    "region": "Coast",
    "start": "2021-01-08",
    "end": "2021-05-01",
    "cases": COUNTRY,
    "admissions": COUNTRY,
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
    "disease": "covid-19",
    "discrepancy": False,
    "incomplete": 7,
    "reporting_delay": 5.0,
    "delays": {"cases": 6.0},
    "ihr": 0.03,
}
QUANTITIES = {
    **dict.fromkeys(("k", "kappa", "b", "gain", "q", "f", "a0", "t0", "t_v", "q_drop", "G"), 0.5),
    **dict.fromkeys(("amplitude", "attack", "deaths_floor", "deaths_tail", "cases_floor", "cases_tail"), 0.5),
    **dict.fromkeys(("R0", "period", "tail_days", "deaths_dispersion", "cases_dispersion"), 20.0),
    **dict.fromkeys(("R_control", "V_inf", "t_A", "t_F"), 0.5),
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
    **dict.fromkeys(("fit", "build_model", "compare", "fit_waves", "forecast", "nowcast", "backtest"), MODEL),
    "simulate": MODEL | QUANTITIES,
    "Fit.scenario": CHANGES,
}

FEW = "--draws 100 --chains 2"
WAVE = "{country} --start 2021-01-22 --end 2021-05-20"
ONE_ORIGIN = "--from 2021-04-25 --to 2021-04-25 --workers 1"
POOLED = "{hub}/target-data/time-series.csv --pool --disease influenza"
SUBMIT = "--hub {hub} --model-id team-model --target 'wk inc flu hosp'"
WITHOUT_SAMPLING = {
    "data": "data {country}",
    "simulate": "simulate --campaign 0.7 45 200",
    "invert": "invert {country} --a0 0.5",
    "scenario": "scenario {stored}/rollout.nc --no-vaccination",
    "report": "report {stored}/forecast",
    "data-admissions": "data {hub}/target-data/time-series.csv --region North",
    "simulate-disease": "simulate --disease covid-19 --signal deaths,cases,admissions",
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
    "fit-disease": f"fit {WAVE} --disease covid-19 --solver analytic --no-rollout {FEW}",
    "batch-pool": f"batch {{stored}}/4dbc873/places.csv --pool a0,b --workers 1 {FEW}",
    "nowcast": "nowcast {country} --as-of 2021-04-25 --no-rollout --reporting-delay 5",
    "backtest-nowcast": f"backtest {{country}} {ONE_ORIGIN} --nowcast --no-rollout --reporting-delay 5",
    "forecast-pool": f"forecast {POOLED} --as-of 2024-01-13 {SUBMIT}",
    "backtest-pool": f"backtest {POOLED} --from 2024-01-13 --to 2024-01-13 --workers 1",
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


def recorded(part):
    """The names that any release has in a part of its interface."""
    return list(dict.fromkeys(name for release in RELEASES for name in release[part]))


def as_released(part, name):
    """What each release that had this name recorded for it."""
    found = [release[part][name] for release in RELEASES if name in release[part]]
    assert found, f"no release has recorded {name}"
    return found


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
        "Batch": lambda: sirvfit.load_batch(STORED / "4dbc873/pooled-batch"),
        "Scenario": lambda: instance("Fit").scenario(no_vaccination=True),
        "Simulation": lambda: sirvfit.simulate(campaign=(0.7, 45, 200)),
        "Inversion": lambda: sirvfit.invert(sirvfit.read(COUNTRY), a0=0.5),
        "Waves": lambda: sirvfit.fit_waves(country, rollout=False, draws=100, chains=2),
        "Backtest": lambda: sirvfit.backtest(sirvfit.read(COUNTRY), rollout=False, **one_origin),
        "Wave": lambda: sirvfit.find_waves(country)[0],
        "PooledForecast": lambda: sirvfit.load_forecast(STORED / "4dbc873/pooled"),
        "Nowcast": lambda: sirvfit.nowcast(
            sirvfit.read(COUNTRY), as_of="2021-04-25", rollout=False, reporting_delay=5
        ),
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
        "Fit.scenario": lambda: replace(instance("Fit"), spec=sirvfit.Spec("sir", rates="sech2")).scenario(
            **contact | options
        ),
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


def outputs(line, scratch):
    """The keys that a command prints, and the layout of each file that it writes."""
    folder, hub = scratch / "out", shutil.copytree(HUB, scratch / "hub")
    words = [word.format(country=COUNTRY, stored=STORED, hub=hub) for word in shlex.split(line)]
    out = [] if words[0] == "data" else ["--out", str(folder)]
    found = {"json": keys(json.loads(run(*words, "--json", *out)))}
    if words[0] in ("data", "simulate"):
        found["csv"] = run(*words).splitlines()[0].split(",")
    if submitted := list(hub.glob("model-output/*/*")):
        found["submission"] = {path.name: layout(path) for path in submitted}
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return found | {"files": {path.relative_to(folder).as_posix(): layout(path) for path in files}}


def accept_every_run(monkeypatch):
    """Only names and keys are checked here, and retrying runs too short to converge would take minutes."""
    for name, value in {"MAX_R_HAT": float("inf"), "MIN_ESS": 0, "MAX_DIVERGENT": 1}.items():
        monkeypatch.setattr(f"sirvfit.inference.diagnostics.{name}", value)


@pytest.fixture(autouse=True)
def _no_retries(monkeypatch):
    accept_every_run(monkeypatch)


def test_exported_names_and_their_parameters():
    for release in RELEASES:
        assert not missing(sirvfit.__all__, list(release["sirvfit"]))
        assert_has(sirvfit, release["sirvfit"])
    assert issubclass(sirvfit.InputError, ValueError)


@pytest.mark.parametrize("name", recorded("theory"))
def test_theory(name):
    assert name in sirvfit.theory.__all__
    module = getattr(sirvfit.theory, name)
    for then in as_released("theory", name):
        assert not missing(module.__all__, list(then))
        assert_has(module, then)


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(kind, marks=pytest.mark.slow if kind in ("Waves", "Backtest", "Nowcast") else ())
        for kind in recorded("classes")
    ],
)
def test_methods_and_attributes(kind):
    for then in as_released("classes", kind):
        assert_has(instance(kind), then)


@pytest.mark.parametrize("function", OPTIONS)
def test_options_are_accepted(function):
    usual = refusal(function)
    assert "nonsense" in refusal(function, nonsense=1), "the call ends before it checks its keywords"
    for name in set().union(*as_released("options", function)):
        assert refusal(function, **{name: OPTIONS[function][name]}) == usual, name


@pytest.mark.parametrize("command", recorded("flags"))
def test_flags(command):
    now = flags(command)
    for then in as_released("flags", command):
        assert not missing(now, then)


@pytest.mark.parametrize(
    "name", [*WITHOUT_SAMPLING, *(pytest.param(name, marks=pytest.mark.slow) for name in WITH_SAMPLING)]
)
def test_outputs(name, tmp_path):
    now = outputs((WITHOUT_SAMPLING | WITH_SAMPLING)[name], tmp_path)
    for then in as_released("outputs", name):
        assert not missing(now, then)


def record():
    def members(owner, names):
        found = {name: getattr(owner, name) for name in names if not name.startswith("_")}
        return {
            name: parameters(x) if callable(x) and name not in results else None for name, x in found.items()
        }

    def written(line):
        with tempfile.TemporaryDirectory() as folder:
            return outputs(line, Path(folder))

    def accepted(function):
        usual = refusal(function)
        return [name for name, x in OPTIONS[function].items() if refusal(function, **{name: x}) == usual]

    # Users do not call these classes.
    results = {x for x in sirvfit.__all__ if inspect.isclass(getattr(sirvfit, x))} - {"Prior", "Spec"}
    kinds = sorted({*results, "Counts", "Spec", "Prior"} - {"InputError"})
    commands = "fit compare scenario waves forecast nowcast backtest batch report simulate invert data"
    modules = {name: getattr(sirvfit.theory, name) for name in sirvfit.theory.__all__}
    return {
        "sirvfit": members(sirvfit, sirvfit.__all__),
        "theory": {name: members(module, module.__all__) for name, module in modules.items()},
        "classes": {kind: members(instance(kind), dir(instance(kind))) for kind in kinds},
        "options": {function: accepted(function) for function in OPTIONS},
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
    accept_every_run(pytest.MonkeyPatch())
    (HERE / f"interface-{sys.argv[1]}.json").write_text(dumped(record(), 4) + "\n")
