"""Results that a release saved still open, and give what they gave then.

Release 86e7826 wrote stored/, and release 4dbc873 wrote stored/4dbc873/. The counts are simulated, and the fits
have too few draws to converge. Run as a script with a release on the path, this file writes whatever is missing.
"""

import contextlib
import io
import json
import shlex
import shutil
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sirvfit
from sirvfit.cli import main

HERE = Path(__file__).parent
STORED = HERE / "stored"
FEW = {"seed": 1, "draws": 100, "chains": 2}
FITS = {
    "constant": "constant.nc",
    "delayed": "delayed.nc",
    "rollout": "rollout.nc",
    "drifting": "drifting.nc",
    "both": "both.nc",
    "wave": "wave-1.nc",
    "4dbc873/saturating": "4dbc873/saturating.nc",
    "4dbc873/versions": "4dbc873/versions.nc",
}
FOLDERS = {
    "comparison": sirvfit.Comparison.load,
    "forecast": sirvfit.load_forecast,
    "batch": sirvfit.load_batch,
    "4dbc873/forecast": sirvfit.load_forecast,
    "4dbc873/pooled": sirvfit.load_forecast,
    "4dbc873/pooled-batch": sirvfit.load_batch,
}
FORECAST_TABLES = ["bands", "observed", "hubverse"]
TABLES = {
    "comparison": ["ranking"],
    "forecast": FORECAST_TABLES,
    "batch": ["table"],
    "4dbc873/forecast": FORECAST_TABLES,
    "4dbc873/pooled": [*FORECAST_TABLES, "peaks"],
    "4dbc873/pooled-batch": ["table", "group"],
}
# The commands that wrote these folders, which release 4dbc873 could not open again. Their figures are not kept.
ORIGINS = "--from 2024-02-19 --to 2024-02-26 --workers 1"
WRITTEN_ONLY = {
    "backtest": f"backtest versions.csv {ORIGINS} --weeks 2",
    "nowcast-backtest": f"backtest versions.csv {ORIGINS} --nowcast",
    "nowcast": "nowcast versions.csv",
    "scenario": "scenario ../rollout.nc --no-vaccination",
    "waves": "waves two-waves.csv --new-counts --starts 2021-03-12 --draws 100 --chains 2",
    "inversion": "invert two-waves.csv --new-counts --a0 0.5",
    "simulation": "simulate --disease disease.toml --days 60",
}
SCENARIOS = {
    "no-vaccination": {"no_vaccination": True},
    "faster": {"speed": 2, "shift": -7, "days": 40},
    "campaign": {"campaign": (0.5, "2021-02-10", 60), "contact": 0.9, "contact_from": "2021-03-01"},
}
DAYS_AHEAD = 42  # the stored bands end after 28
SAMPLED = ["median", "lower", "upper", "lower50", "upper50"]


def slow_but(*quick):
    return [pytest.param(name, marks=() if name in quick else pytest.mark.slow) for name in FITS]


@cache
def opened(name):
    return sirvfit.load(STORED / FITS[name]) if name in FITS else FOLDERS[name](STORED / name)


@cache
def released(name):
    return json.loads((STORED / f"{name}.expected.json").read_text(encoding="utf-8"))


def columns(table):
    """A table as plain lists by column, with a named index among them."""
    table = table.reset_index(drop=table.index.name is None)
    days = {name: x.dt.strftime("%Y-%m-%d") for name, x in table.items() if x.dtype.kind == "M"}
    table = table.assign(**days).astype(object)
    return table.where(table.notna(), None).to_dict("list")


def assert_holds(now, then, rel=1e-12, where="result"):
    """Assert that all of ``then`` is in ``now``, whose dicts may have more keys."""
    if isinstance(then, dict):
        assert not then.keys() - now.keys(), where
        for key, value in then.items():
            assert_holds(now[key], value, rel, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for i, value in enumerate(then):
            assert_holds(now[i], value, rel, f"{where}[{i}]")
    else:
        assert now == (pytest.approx(then, rel=rel) if isinstance(then, float) else then), where


def contents(name):
    """All that a stored result shows without computing a curve."""
    result = opened(name)
    if name in FOLDERS:
        found = {table: columns(getattr(result, table)) for table in TABLES[name]}
        if "hubverse" not in found:
            fits = result.fits if name == "comparison" else {"North": result.fit("North")}
            found["fits"] = {label: columns(fit.summary()[["median"]]) for label, fit in fits.items()}
        return found | {"to_dict": result.to_dict()}
    idata = result.idata
    groups = ("posterior", "sample_stats", "log_likelihood", "posterior_predictive", "observed_data")
    return {
        "to_dict": result.to_dict(),
        "summary": columns(result.summary()),
        "bands": columns(result.bands),
        "series": result.series.fingerprint(),
        "residuals": columns(result.residuals()[::5]),
        "idata": {
            group: {
                str(variable): {"sizes": dict(x.sizes), "sum": float(np.nansum(x))}
                for variable, x in idata[group].data_vars.items()
            }
            for group in groups
        },
    }


def courses(name):
    """Some rows of the curves that follow from a fit's draws alone."""
    fit = opened(name)
    tables = {"compartments": fit.compartments()}
    if name in ("drifting", "4dbc873/saturating", "4dbc873/versions"):
        tables["trajectories"] = fit.trajectories()
    return {key: columns(table[::23]) for key, table in tables.items()}


def what_if(name):
    result = opened("rollout").scenario(**SCENARIOS[name])
    numbers = {key: result.to_dict()[key] for key in ("effects", "start", "end", "converged")}
    return numbers | {"curves": columns(result.curves[::29])}


def refitted_scenario():
    return opened("constant").scenario(contact=0.9, contact_from="2021-01-20").to_dict()["effects"]


def run_batch(folder, **changes):
    return sirvfit.batch(STORED / "places.csv", out=folder, workers=1, **FEW | changes)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", [*FITS, *FOLDERS])
def test_opens_whole(name):
    assert_holds(contents(name), released(name)["contents"])


@pytest.mark.parametrize("name", FITS)
def test_fit_survives_being_saved_again(name, tmp_path):
    opened(name).save(tmp_path / "fit.nc")
    again, then = sirvfit.load(tmp_path), released(name)["contents"]
    assert_holds(again.to_dict(), then["to_dict"])
    assert_holds(columns(again.bands), then["bands"])


@pytest.mark.parametrize("name", [*FITS, *FOLDERS])
def test_prints_and_plots(name):
    result = opened(name)
    assert released(name)["place"] in str(result)
    if name == "batch":  # its figure shows converged fits alone
        assert "0 of 2" in result.plot().get_title("left")
    else:
        assert all(axes.has_data() for axes in np.ravel(result.plot()))


@pytest.mark.parametrize(
    "name",
    [
        *slow_but("constant"),
        "forecast",
        *(pytest.param(x, marks=pytest.mark.slow) for x in FOLDERS if x != "forecast"),
    ],
)
def test_makes_a_report(name, tmp_path):
    assert main(["report", str(STORED / FITS.get(name, name)), "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert released(name)["place"] in page
    assert "data:image/" in page


@pytest.mark.parametrize("name", slow_but("constant", "drifting", "4dbc873/saturating"))
def test_curves_follow_from_the_draws(name):
    assert_holds(courses(name), released(name)["courses"], rel=1e-7)


@pytest.mark.parametrize("name", slow_but("constant", "drifting", "wave"))
def test_forecasts_past_the_stored_bands(name):
    now, then = columns(opened(name).forecast(days=DAYS_AHEAD)), released(name)["forecast"]
    # Counts are drawn at random, and so is the future of drifting rates.
    random = [*SAMPLED, *(["wave"] if name in ("drifting", "4dbc873/versions") else [])]
    assert_holds(now, {key: x for key, x in then.items() if key not in random}, rel=1e-7)
    for key in random:
        noise = 1.0 if key in ("lower", "upper") else 0.4
        assert abs(np.log((sum(now[key]) + 10) / (sum(then[key]) + 10))) < noise, key


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenarios_on_an_exact_fit(name):
    assert_holds(what_if(name), released("rollout")["scenarios"][name], rel=1e-6)


@pytest.mark.slow
def test_scenario_refits_an_analytic_fit():
    now, then = refitted_scenario(), released("constant")["scenario"]
    for effect in ("deaths_fit", "deaths_averted"):
        assert then[effect]["lower"] < now[effect]["median"] < then[effect]["upper"]


def test_a_disease_file_gives_the_priors_and_delays_that_it_gave():
    then = released("4dbc873/disease")
    assert_holds(sirvfit.Spec(disease=STORED / "4dbc873/disease.toml").to_dict()["disease"], then)


@pytest.mark.parametrize("name", WRITTEN_ONLY)
def test_a_folder_that_its_release_could_not_open_is_reported_or_refused(name, tmp_path, capsys):
    status = main(["report", str(STORED / "4dbc873" / name), "--out", str(tmp_path)])
    assert (status, (tmp_path / "report.html").exists()) in ((0, True), (2, False))
    assert status == 0 or name in capsys.readouterr().err


def test_the_fits_in_a_folder_of_waves_open():
    waves = released("4dbc873/waves")["waves"]
    assert len(waves) == 2
    for number, then in enumerate(waves, 1):
        fit = sirvfit.load(STORED / f"4dbc873/waves/wave-{number}.nc")
        assert str(fit.series.start) == then["start"]
        assert fit.summary().loc["k", "median"] == pytest.approx(then["k"])


def test_a_released_batch_is_fitted_again_and_says_why(tmp_path):
    folder = shutil.copytree(STORED / "batch", tmp_path / "batch")
    result = run_batch(folder)
    assert (result.reused, result.pending) == (0, 0)
    assert "another version of sirvfit's code made 1 of the saved fits" in result.notes[0]
    assert result.rows[0]["file"] == released("batch")["contents"]["to_dict"]["results"][0]["file"]
    again = run_batch(folder)
    assert (again.reused, again.notes) == (1, ())


def simulated(place, waves, weeks, *, daily=False):
    """Deaths and cases from waves of these peak days and heights."""
    rng, day = np.random.default_rng(5), np.arange(7 * weeks)

    def counts(scale, lead):
        ages = [((day + lead - peak) / 12, height) for peak, height in waves]
        mean = sum(scale * height * np.exp(1.2 * (1 - x - np.exp(-x))) for x, height in ages)
        drawn = rng.negative_binomial(60, 60 / (60 + mean))
        return drawn if daily else drawn.reshape(-1, 7).sum(axis=1)

    dates = pd.date_range("2021-01-01", periods=len(day))
    table = {"date": dates if daily else dates[6::7], "deaths": counts(1, 0), "cases": counts(50, 5)}
    return pd.DataFrame({"country": place, **table, "population": 50_000_000})


def write_results():
    def read(table, **options):
        return sirvfit.read(table, **{"start": "2021-01-01", "cumulative": False} | options)

    def save_wave(path):
        table = simulated("North", [(28, 90), (100, 140)], 22)
        sirvfit.fit_waves(read(table), starts=["2021-03-12"], **FEW).fits[0].save(path)

    table = simulated("North", [(30, 90)], 12)
    weekly, daily = read(table), read(simulated("North", [(24, 90)], 7, daily=True))
    country = pd.read_csv(HERE.parent.parent / "data" / "simulated_country.csv")
    country = country.assign(deaths=country.deaths.rolling(7).sum()).drop(columns="cases")[6::7]
    vaccinated = read(country, start="2021-01-22", end="2021-05-20")
    places = pd.concat([table, simulated("Quiet", [(30, 0)], 12)]).drop(columns="cases")
    makers = {
        "constant.nc": lambda path: sirvfit.fit(daily, **FEW).save(path),
        "delayed.nc": lambda path: sirvfit.fit(weekly, "sirv", rates="delayed", **FEW).save(path),
        "rollout.nc": lambda path: sirvfit.fit(vaccinated, **FEW).save(path),
        "drifting.nc": lambda path: sirvfit.fit(weekly, rates="drifting", **FEW).save(path),
        "both.nc": lambda path: sirvfit.fit(weekly, signal="both", **FEW).save(path),
        "wave-1.nc": save_wave,
        "comparison": lambda path: sirvfit.compare(weekly, ["sird", "sirvd"], **FEW).save(path),
        "forecast": lambda path: sirvfit.forecast(weekly, weeks=2, above=[5], seed=1).save(path),
        "places.csv": lambda path: places.to_csv(path, index=False),
        "batch": run_batch,
    }
    STORED.mkdir(exist_ok=True)
    for name, make in makers.items():
        if not (STORED / name).exists():
            make(STORED / name)


def write_json(value, name):
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    (STORED / f"{name}.expected.json").write_text(text + "\n", encoding="utf-8")


def write_results_of_4dbc873():
    """Paths are relative, so that no result names a folder of the machine that wrote it."""
    from scipy_seasons import seasonal_admissions
    from scipy_triangles import as_table, late_reports, shares

    def save_pooled_batch(path):
        # Only fits that converge are pooled, and such fits would be too large to keep.
        with pytest.MonkeyPatch.context() as patch:
            for name, value in {"MAX_R_HAT": 2.0, "MIN_ESS": 0, "MAX_DIVERGENT": 1}.items():
                patch.setattr(f"sirvfit.inference.diagnostics.{name}", value)
            sirvfit.batch("places.csv", out=path, pool=["a0", "b"], workers=1, **FEW)

    def save_folder(name):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main([*shlex.split(WRITTEN_ONLY[name]), "--json", "--out", name]) in (0, 3)
        write_json(json.loads(printed.getvalue()), f"4dbc873/{name}")
        for figure in Path(name).glob("*.png"):
            figure.unlink()

    weekly = sirvfit.read(simulated("North", [(30, 90)], 12), start="2021-01-01", cumulative=False)
    final = simulated("North", [(50, 200)], 11, daily=True).deaths.to_numpy() + 20
    versions = as_table(late_reports(final, shares(5), np.random.default_rng(1))).assign(country="North")
    versions = versions[versions.as_of.dt.day_of_week == 0]
    peaks = {"North": (30, 90), "South": (34, 60), "West": (38, 120)}
    places = pd.concat(simulated(name, [peak], 12) for name, peak in peaks.items()).drop(columns="cases")
    regions = seasonal_admissions(2, "2022-10-01", 66, seed=1).replace(
        {"Place 1": "North", "Place 2": "South"}
    )
    pooled = {"pool": True, "disease": "influenza", "total": "All", "weeks": 2}
    makers = {
        "versions.csv": lambda path: versions.to_csv(path, index=False),
        "places.csv": lambda path: places.to_csv(path, index=False),
        "two-waves.csv": lambda path: simulated("North", [(28, 90), (100, 140)], 22).to_csv(
            path, index=False
        ),
        "saturating.nc": lambda path: sirvfit.fit(weekly, disease="disease.toml", **FEW).save(path),
        "versions.nc": lambda path: sirvfit.fit(sirvfit.read("versions.csv"), rates="drifting", **FEW).save(
            path
        ),
        "forecast": lambda path: sirvfit.forecast(sirvfit.read("versions.csv"), weeks=2, above=[5]).save(
            path
        ),
        "pooled": lambda path: sirvfit.forecast(sirvfit.read_all(regions), **pooled).save(path),
        "pooled-batch": save_pooled_batch,
        **dict.fromkeys(WRITTEN_ONLY, save_folder),
    }
    with contextlib.chdir(STORED / "4dbc873"):
        for name, make in makers.items():
            if not Path(name).exists():
                make(name)
        if not Path("disease.expected.json").exists():
            write_json(sirvfit.Spec(disease="disease.toml").to_dict()["disease"], "4dbc873/disease")


def write_expected(name):
    result = opened(name)
    found = {"place": result.to_dict().get("place", "North"), "contents": contents(name)}
    if name in FITS:
        found |= {"courses": courses(name), "forecast": columns(result.forecast(days=DAYS_AHEAD))}
    if name == "rollout":
        found["scenarios"] = {scenario: what_if(scenario) for scenario in SCENARIOS}
    if name == "constant":
        found["scenario"] = refitted_scenario()
    write_json(found, name)


if __name__ == "__main__":
    write_results()
    write_results_of_4dbc873()
    for name in [*FITS, *FOLDERS]:
        if not (STORED / f"{name}.expected.json").exists():
            write_expected(name)
