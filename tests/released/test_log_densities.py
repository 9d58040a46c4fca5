"""The posteriors of every release: each model's log density and gradient at one point.

Run as a script, with a release and benchmarks/ on the path and the release's commit as the argument, this file
writes log_densities-COMMIT.json with the cases that no earlier release has recorded.
"""

import json
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.sampling.jax import get_jaxified_logp
from scipy_triangles import as_table, late_reports, shares

import sirvfit

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
RELEASED = {
    case: found
    for file in HERE.glob("log_densities-*.json")
    for case, found in json.loads(file.read_text()).items()
}

OTHER_FAMILIES = {
    "R0": {"dist": "gamma", "mean": 1.6, "sd": 0.4},
    "b": {"dist": "halfnormal", "sigma": 0.02},
    "t0": {"dist": "uniform", "lower": -60, "upper": 30},
    "q": {"dist": "exponential", "mean": 0.004},
    "deaths_dispersion": {"dist": "gamma", "mean": 40, "sd": 20},
}
FIXED_WAVE = {"k": 0.7, "a0": 0.55, "t0": -5.0, "f": 0.005}

# Each case's series, model and options.
CASES = {
    "sir": ("daily", "sir.toml", {}),
    "sirv": ("daily", "sirv.toml", {}),
    "sird": ("daily", "sird.toml", {}),
    "sirvd": ("daily", "sirvd", {}),
    "sir-exact-cases": ("daily", "sir", {"solver": "exact", "signal": "cases", "reporting": 0.3}),
    "sirv-exact": ("daily", "sirv", {"solver": "exact", "delay": 14, "delay_shape": 5}),
    "sird-exact-weekly": ("weekly", "sird", {"solver": "exact"}),
    "sirvd-exact-both": ("daily", "sirvd", {"solver": "exact", "signal": "both"}),
    "sirvd-both-weekly": ("weekly", "sirvd.toml", {"signal": "both"}),
    "sirvd-cases-alone": ("cases", "sirvd", {}),
    "sirvd-delay-gaps": ("gaps", "sirvd", {"delay": 6, "ifr": 0.01, "first_infections": 100}),
    "sirvd-susceptible-late": ("late", "sirvd", {"susceptible": 0.5, "generation_time": 3}),
    "sirvd-other-priors": ("daily", "sirvd", {"priors": OTHER_FAMILIES}),
    "sirvd-bare": ("daily", "sirvd", {"weekday": False, "background": False, "priors": {"k": 0.7}}),
    "sir-fixed-wave": ("daily", "sir", {"priors": FIXED_WAVE, "immune": 0.02}),
    "rollout": ("vaccinated", "sirvd", {}),
    "rollout-analytic-both": ("vaccinated", "sirv", {"solver": "analytic", "signal": "both"}),
    "rollout-late": ("late-vaccinated", "sirv", {"efficacy": 0.7, "vaccine_lag": 7, "priors": {"b": 0}}),
    "rollout-left-out": ("late-vaccinated", "sirvd", {"rollout": False}),
    "delayed": ("daily", "delayed.toml", {}),
    "delayed-exact": ("daily", "sirvd", {"rates": "delayed", "solver": "exact"}),
    "declining": ("daily", "declining.toml", {}),
    "declining-exact": ("daily", "declining.toml", {"solver": "exact"}),
    "oscillating": ("daily", "oscillating.toml", {}),
    "oscillating-exact": ("daily", "oscillating.toml", {"solver": "exact"}),
    "sech2": ("daily", "sech2.toml", {}),
    "sech2-sird-exact": ("daily", "sird", {"rates": "sech2", "solver": "exact", "signal": "both"}),
    "drifting": ("daily", "drifting.toml", {}),
    "drifting-sir-deaths": ("gaps", "sir", {"rates": "drifting", "signal": "deaths", "delay": 15}),
    "drifting-cases-alone": ("cases", "sird", {"rates": "drifting", "generation_time": 4}),
    "drifting-weekly": ("weekly", "sirv", {"rates": "drifting", "susceptible": 0.8}),
    "drifting-rollout": ("late-vaccinated", "sirvd", {"rates": "drifting"}),
    "drifting-exact": ("vaccinated", "sirv", {"rates": "drifting", "solver": "exact", "weekday": False}),
    "saturating": ("daily", "saturating.toml", {}),
    "saturating-disease": ("daily", "sirvd", {"disease": "covid-19"}),
    "saturating-exact-rollout": ("vaccinated", "sirvd", {"disease": "covid-19", "signal": "both"}),
    "saturating-weekly": ("weekly", "sirv", {"disease": "influenza-1918", "discrepancy": False}),
    "sir-discrepancy": ("daily", "sir", {"discrepancy": True}),
    "sirvd-admissions": ("admissions", "sirvd", {"signal": "admissions", "delays": {"admissions": 9}}),
    "sirvd-incomplete": ("daily", "sirvd", {"incomplete": 10}),
    "drifting-disease": ("admissions", "sirvd", {"rates": "drifting", "disease": "covid-19"}),
    "drifting-reporting-delay": ("cases", "sirvd", {"rates": "drifting", "reporting_delay": 5}),
    "drifting-versions": ("versions", "sirvd", {"rates": "drifting"}),
    "pooled": ("places", "sirvd", {"pool": True, "disease": "influenza"}),
    "pooled-incomplete": ("places", "sirvd", {"pool": True, "seasonal": False, "incomplete": 14}),
    "pooled-two-signals": ("places-with-deaths", "sirvd", {"pool": True, "signal": "deaths,admissions"}),
}
QUICK = ("sir", "sirvd", "sirvd-both-weekly", "rollout", "sech2", "drifting", "saturating-disease", "pooled")


def places_of(kind):
    # From benchmarks/scipy_seasons.py, and stored, since its adaptive solver can move a count between machines.
    table = pd.read_csv(HERE / "simulated_places.csv", parse_dates=["date"])
    if kind == "places-with-deaths":
        table = table.assign(deaths=table.admissions // 20)[table.date > "2022-11-01"]
    return sirvfit.read_all(table)


def series_of(kind):
    table = pd.read_csv(ROOT / "data" / "simulated_country.csv")
    if kind == "versions":
        counts = late_reports(table.deaths.to_numpy()[20:90], shares(5), np.random.default_rng(1))
        return sirvfit.read(as_table(counts), start="2024-01-01")
    if kind == "admissions":
        table["admissions"] = table.cases // 12
    if "vaccinated" not in kind:
        table = table.drop(columns="vaccinated")
    if kind == "cases":
        table = table.drop(columns="deaths")
    if kind == "gaps":
        table.loc[[60, 61, 95], "deaths"] = np.nan
    if kind == "weekly":
        table[["deaths", "cases"]] = table[["deaths", "cases"]].rolling(7).sum()
        table = table[6::7]
    start = "2021-03-12" if kind.startswith("late") else "2021-01-22"
    return sirvfit.read(table, start=start, end="2021-05-20", cumulative=False)


def as_released(model, options):
    """The options under which a model has the posterior that it had, where a default was since corrected.

    The walk's step and memory were fixed, a preset's interval was exponential, and 1918's f was that per case.
    """
    if "drifting" in (options.get("rates"), model.removesuffix(".toml")):
        options = options | {"priors": {"growth_step": 0.3, "growth_memory": 0.5}}
    if "disease" in options:
        preset = sirvfit.Spec(disease=options["disease"]).disease.to_dict()
        preset.pop("generation_time", None)
        preset["priors"]["f"] |= {"median": 0.02} if preset["name"] == "influenza-1918" else {}
        options = options | {"disease": preset}
    return options


def model_of(case):
    kind, model, options = CASES[case]
    options = as_released(model, options)
    model = ROOT / "models" / model if model.endswith(".toml") else model
    return sirvfit.build_model(places_of(kind) if "places" in kind else series_of(kind), model, **options)


@cache
def hasty_compiler():
    """One evaluation does not repay optimising. These are the options for haste that this XLA has."""
    known = {}
    for name, value in {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}.items():
        with suppress(jax.errors.JaxRuntimeError):
            jax.jit(lambda: 0, compiler_options={name: value})()
            known[name] = value
    return known


def evaluate(model, point):
    """The log density, and its gradient by variable."""
    names = [variable.name for variable in model.value_vars]
    function = jax.jit(jax.value_and_grad(get_jaxified_logp(model)), compiler_options=hasty_compiler())
    density, slopes = function([np.array(point[name]) for name in names])
    return float(density), {name: x.tolist() for name, x in zip(names, slopes, strict=True)}


def in_todays_coordinates(model, released):
    """A record whose wave has since been given other coordinates, moved to those.

    Such a record also has the wave's values and the log Jacobian, as its release computed them. The posterior is
    the same, and so are its slopes in all other variables.
    """
    wave, then = model["wave"], released["wave"]
    name, transform = model.rvs_to_values[wave].name, model.rvs_to_transforms[wave]
    z = transform.forward(pt.as_tensor(np.array(then["values"])), *wave.owner.inputs).eval(
        mode="FAST_COMPILE"
    )
    log_jacobian = transform.log_jac_det(pt.as_tensor(z), *wave.owner.inputs).eval(mode="FAST_COMPILE")
    return {
        "point": released["point"] | {name: z},
        "log_density": released["log_density"] - then["log_jacobian"] + float(log_jacobian),
        "gradient": {other: slope for other, slope in released["gradient"].items() if other != name},
    }


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=() if case in QUICK else pytest.mark.slow) for case in CASES]
)
def test_log_density_and_gradient_are_the_released_ones(case):
    released, model = RELEASED[case], model_of(case)
    if "wave" in released:
        released = in_todays_coordinates(model, released)
    assert {variable.name for variable in model.value_vars} == set(released["point"])
    density, gradient = evaluate(model, released["point"])
    assert density == pytest.approx(released["log_density"], rel=1e-9)
    # A small slope is a difference of large terms, so its rounding follows the steepest one.
    steepest = max(np.abs(slope).max() for slope in released["gradient"].values())
    for name, slope in released["gradient"].items():
        np.testing.assert_allclose(gradient[name], slope, rtol=1e-9, atol=1e-11 * steepest, err_msg=name)


def record(case):
    model, rng = model_of(case), np.random.default_rng(1)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        start = model.initial_point(random_seed=1)
    point = {name: np.round(x + rng.normal(0, 0.05, x.shape), 6).tolist() for name, x in start.items()}
    density, gradient = evaluate(model, point)
    return {"point": point, "log_density": density, "gradient": gradient}


if __name__ == "__main__":
    new = [case for case in CASES if case not in RELEASED]
    lines = [f"{json.dumps(case)}: {json.dumps(record(case), allow_nan=False)}" for case in new]
    (HERE / f"log_densities-{sys.argv[1]}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
