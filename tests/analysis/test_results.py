"""The contract of all results: saving, opening, reporting, and notes."""

import json
import os
import pickle
import shutil
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sirvfit
from sirvfit import InputError
from sirvfit.cli import main

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests/released/stored"
NEWER = STORED / "4dbc873"


def country(**options):
    return sirvfit.read(ROOT / "data/simulated_country.csv", **options)


MAKERS = {
    "fit": lambda: sirvfit.load(STORED / "constant.nc"),
    "comparison": lambda: sirvfit.load(STORED / "comparison"),
    "forecast": lambda: sirvfit.load(NEWER / "forecast"),
    "pooled": lambda: sirvfit.load(NEWER / "pooled"),
    "nowcast": lambda: sirvfit.load(NEWER / "nowcast"),
    "backtest": lambda: sirvfit.load(NEWER / "backtest"),
    "nowcast-backtest": lambda: sirvfit.load(NEWER / "nowcast-backtest"),
    "batch": lambda: sirvfit.load(NEWER / "pooled-batch"),
    "scenario": lambda: sirvfit.load(STORED / "rollout.nc").scenario(no_vaccination=True),
    "inversion": lambda: sirvfit.invert(country(), a0=0.5, reporting=0.3),
    "simulation": lambda: sirvfit.simulate(days=60),
    "waves": lambda: sirvfit.Waves(
        series := sirvfit.read(NEWER / "two-waves.csv", cumulative=False),
        tuple(sirvfit.load(NEWER / f"waves/wave-{i}.nc") for i in (1, 2)),
        pd.DataFrame(
            {"wave 1": 1.5, "wave 2": 2.5}, pd.Index(series.dates.astype("datetime64[s]"), name="date")
        ),
    ),
}
TABLES = ("bands", "observed", "hubverse", "scores", "curves", "table", "ranking")


@cache
def made(kind):
    return MAKERS[kind]()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def records(result):
    return [note.to_dict() for note in result.notes]


@pytest.mark.parametrize("kind", MAKERS)
def test_every_result_is_saved_opened_and_reported(kind, tmp_path, capsys):
    result = made(kind)
    result.save(tmp_path / "run", figures=True)
    opened = sirvfit.load(tmp_path / "run")
    assert type(opened) is type(result)
    assert (opened.to_dict(), str(opened), records(opened)) == (
        result.to_dict(),
        str(result),
        records(result),
    )
    for name in (name for name in TABLES if hasattr(result, name)):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(result, name), check_dtype=False)
    assert list((tmp_path / "run").glob("*.png"))
    if kind not in ("fit", "comparison", "batch"):  # their pages have tests of their own
        assert main(["report", str(tmp_path / "run")]) == 0
        page = Path(capsys.readouterr().out.strip()).read_text(encoding="utf-8")
        assert "data:image/" in page
        assert "<table" in page


@pytest.mark.parametrize("name", ["nowcast", "backtest", "nowcast-backtest"])
def test_folders_that_a_release_could_only_write_now_open_whole(name):
    stored = json.loads(next((NEWER / name).glob("*.json")).read_text())
    opened = made(name).to_dict()
    assert opened.keys() == stored.keys()
    for row, then in zip(opened.get("scores", ()), stored.get("scores", ()), strict=True):
        assert row == pytest.approx(then)
    assert [str(note) for note in made(name).notes] == stored["notes"]


def test_notes_keep_their_level_and_place(tmp_path):
    made("inversion").save(tmp_path)
    for result in (sirvfit.load(tmp_path), pickle.loads(pickle.dumps(made("inversion")))):
        (unused,) = [note for note in result.notes if note.startswith("--reporting")]
        assert (unused.level, unused.place) == ("unused", "Simulated country")
    assert unused.to_dict() in json.loads((tmp_path / "inversion.json").read_text())["note_records"]
    assert {note.level for note in made("fit").warnings} == {"warning"}


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_a_backtest_replaces_a_forecast_but_none_of_the_users_files(tmp_path):
    made("forecast").save(tmp_path, figures=True)
    (tmp_path / "mine.csv").write_text("mine")
    (tmp_path / "forecast_bands.csv").write_text("my own edits")
    made("backtest").save(tmp_path)
    own = {"backtest.json", "backtest.manifest.json", "forecasts.csv", "scores.csv"}
    assert names(tmp_path) == own | {"mine.csv", "forecast_bands.csv"}
    assert isinstance(sirvfit.load(tmp_path), sirvfit.Backtest)
    with pytest.raises(InputError, match="no whole saved forecast"):
        sirvfit.load_forecast(tmp_path)


def test_a_scenario_beside_its_fit_leaves_the_fit_and_the_page_shows_both(tmp_path):
    made("fit").save(tmp_path)
    made("scenario").save(tmp_path)
    assert isinstance(sirvfit.load(tmp_path), sirvfit.Fit)
    assert isinstance(sirvfit.load(tmp_path / "scenario.json"), sirvfit.Scenario)
    page = sirvfit.write_report(tmp_path, tmp_path).read_text(encoding="utf-8")
    assert "deaths averted" in page
    assert "Prior against posterior" in page


def test_a_failed_save_leaves_the_earlier_run_whole(tmp_path, monkeypatch):
    made("forecast").save(tmp_path)
    before = {name: (tmp_path / name).read_bytes() for name in names(tmp_path)}

    def full_disk(*_):
        raise OSError("no space left")

    monkeypatch.setattr("sirvfit.analysis.results.folder.write_json", full_disk)
    with pytest.raises(OSError, match="no space"):
        made("pooled").save(tmp_path)
    assert {name: (tmp_path / name).read_bytes() for name in names(tmp_path)} == before


def test_an_interrupted_move_is_refused(tmp_path, monkeypatch, capsys):
    sirvfit.simulate(days=60, seed=1).save(tmp_path)
    moves = iter([shutil.move])
    monkeypatch.setattr(shutil, "move", lambda *paths: next(moves)(*paths))
    with pytest.raises(StopIteration):
        made("simulation").save(tmp_path)
    assert main(["report", str(tmp_path)]) == 2
    assert "from another run" in capsys.readouterr().err


def test_a_figure_that_fails_does_not_cost_the_result(tmp_path, monkeypatch):
    monkeypatch.setattr(sirvfit.Inversion, "plot", lambda self: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        made("inversion").save(tmp_path, figures=True)
    assert sirvfit.load(tmp_path).to_dict() == made("inversion").to_dict()


def test_a_changed_table_is_refused_but_other_line_endings_are_not(tmp_path):
    made("backtest").save(tmp_path)
    scores = tmp_path / "scores.csv"
    scores.write_bytes(scores.read_bytes().replace(b"\n", b"\r\n"))
    assert len(sirvfit.load(tmp_path).scores) == len(made("backtest").scores)
    scores.write_text("\n".join(scores.read_text().splitlines()[:-1]))
    with pytest.raises(InputError, match=r"scores\.csv is damaged, was changed"):
        sirvfit.load(tmp_path)


def test_a_manifest_cannot_remove_a_file_outside_its_folder(tmp_path):
    made("simulation").save(tmp_path / "run")
    outside = shutil.copy(tmp_path / "run/curves.csv", tmp_path / "mine.csv")
    manifest = json.loads((file := tmp_path / "run/simulation.manifest.json").read_text())
    manifest["files"]["../mine.csv"] = manifest["files"]["curves.csv"]
    file.write_text(json.dumps(manifest))
    made("simulation").save(tmp_path / "run")
    assert outside.exists()


def test_a_mixture_that_a_release_left_opens_as_its_last_run(tmp_path):
    for age, name in ((100, "forecast"), (200, "backtest")):
        shutil.copytree(NEWER / name, tmp_path, dirs_exist_ok=True)
        os.utime(tmp_path / f"{name}.json", (age, age))
    assert isinstance(sirvfit.load(tmp_path), sirvfit.Backtest)
    with pytest.raises(InputError, match="a later run has replaced"):
        sirvfit.load_forecast(tmp_path)


def test_a_batch_that_was_held_in_memory_is_saved_with_its_fits(tmp_path):
    stored = sirvfit.load(STORED / "batch")
    rows = [{key: x for key, x in row.items() if key != "file"} for row in stored.rows]
    sirvfit.Batch(rows, stored.settings, _fits={0: stored.fit(0)}).save(tmp_path)
    assert np.array_equal(sirvfit.load(tmp_path).fit(0).draws("k"), stored.fit(0).draws("k"))


@pytest.mark.parametrize("option", [{"incomplete": 7}, {"reporting_delay": 4}])
def test_simulated_reports_can_be_incomplete(option):
    settings = {"days": 60, "weekday": False, "dispersion": 1e6}
    late = sirvfit.simulate(**settings, **option)
    shares = late.series.cases.count / late.curves.cases.to_numpy()
    assert shares[-25:-20] == pytest.approx(1, abs=0.1)
    assert shares[-1] < 0.8
