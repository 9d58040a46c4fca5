import json
import os
import pickle
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sirvfit
from sirvfit import InputError
from sirvfit.analysis.batch import jobs
from sirvfit.analysis.batch.passes import in_order_of_compiling
from sirvfit.cli import main

FITTED = 5


@pytest.fixture
def folder(saved_batch, tmp_path):
    return shutil.copytree(saved_batch.folder, tmp_path / "batch")


@pytest.fixture
def data_file(many_places, tmp_path):
    many_places.to_csv(tmp_path / "places.csv", index=False)
    return tmp_path / "places.csv"


@pytest.fixture
def asked(monkeypatch):
    """The places that a batch in this process tries to fit; each breaks down instead."""
    labels = []

    def break_down(job):
        labels.append(job.label)
        raise FloatingPointError("no\nluck")

    monkeypatch.setattr(jobs, "_fit", break_down)
    return labels


def test_every_place_has_a_row_in_order_and_a_failure_has_its_reason(saved_batch, many_places):
    table = pd.read_csv(saved_batch.folder / "results.csv")
    assert list(table.columns[:4]) == ["country", "start", "end", "status"]
    assert list(saved_batch.table.country) == list(many_places.country.unique())
    assert list(table.status) == ["converged"] * FITTED + ["failed"]
    assert "no deaths for Quiet" in table.reason[FITTED]
    assert table.country[2].startswith("'="), "a spreadsheet must not run a name"
    # The simulated waves peak on day 30 + 2 i, with 60 + 20 i deaths a day.
    np.testing.assert_allclose(table.peak_day[:FITTED], 30.5 + 2 * np.arange(FITTED), atol=2)
    np.testing.assert_allclose(table.peak_height[:FITTED], 60 + 20 * np.arange(FITTED), rtol=0.1)


def test_a_row_is_the_single_fit_with_that_rows_seed(saved_batch, many_places):
    row = saved_batch.table.iloc[0]
    alone = sirvfit.fit(sirvfit.read(many_places, country="North"), seed=int(row.seed))
    assert_frame_equal(alone.summary(), sirvfit.load_batch(saved_batch.folder).fit("North").summary())
    assert [row.k_lower, row.k, row.k_upper] == list(alone.summary().loc["k", ["lower", "median", "upper"]])
    assert saved_batch.table.seed.nunique() == FITTED


def test_hostile_names_become_distinct_plain_files_inside_the_folder(saved_batch):
    files = saved_batch.table.file.dropna()
    assert files.str.lower().nunique() == FITTED
    assert all(re.fullmatch(r"fits/[a-z0-9][a-z0-9_-]+\.nc", file) for file in files)
    assert [sirvfit.load(saved_batch.folder / file).series.place for file in files] == list(
        saved_batch.table.country[:FITTED]
    )


@pytest.mark.slow
def test_numbers_do_not_depend_on_the_workers_or_on_the_other_places(saved_batch, many_places):
    series = [sirvfit.read(many_places, country=name) for name in ("CON", "North")]
    result = sirvfit.batch(series, seed=3, workers=2)
    expected = saved_batch.table.iloc[[4, 0]].reset_index(drop=True)
    assert_frame_equal(result.table.drop(columns="file"), expected.drop(columns="file"), check_exact=True)
    copied = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(copied.fit("CON").draws("k"), saved_batch.fit("CON").draws("k"))


def test_an_unchanged_batch_fits_nothing_again(saved_batch, many_places, folder, asked):
    again = sirvfit.batch(many_places, out=folder, seed=3, workers=1)
    assert (asked, again.reused) == ([], FITTED)
    assert (folder / "results.csv").read_bytes() == (saved_batch.folder / "results.csv").read_bytes()


@pytest.mark.parametrize(
    "change",
    [{"seed": 4}, {"draws": 999}, {"chains": 3}, {"ifr": 0.01}, {"model": "sird"}, {"population": 4e7}],
)
def test_a_changed_setting_refits_everything(many_places, folder, asked, change):
    again = sirvfit.batch(many_places, out=folder, workers=1, **({"seed": 3} | change))
    assert (len(asked), again.reused) == (FITTED, 0)
    assert again.rows[0]["reason"] == "FloatingPointError: no luck"
    assert again.table.file.isna().all()


def test_fits_of_other_code_with_the_same_version_are_made_again_and_a_note_says_why(
    many_places, folder, asked, monkeypatch
):
    assert not sirvfit.batch(many_places, out=folder, seed=3, workers=1).notes
    for module in ("jobs", "folder"):
        monkeypatch.setattr(f"sirvfit.analysis.batch.{module}.code_hash", lambda: "changed")
    again = sirvfit.batch(many_places, out=folder, seed=3, workers=1)
    assert (len(asked), again.reused) == (FITTED, 0)
    assert f"another version of sirvfit's code made {FITTED} of the saved fits" in again.notes[0]


def test_changed_data_and_damaged_files_are_refitted_and_nothing_else(
    saved_batch, many_places, folder, asked
):
    revised = many_places.copy()
    revised.loc[30, "deaths"] += 1
    files = [folder / row["file"] for row in saved_batch.rows[:FITTED]]
    files[1].write_bytes(files[1].read_bytes()[:-100])
    files[2].with_suffix(".json").write_text("{")
    receipt = json.loads(files[3].with_suffix(".json").read_text())
    receipt["row"]["k"] = 0.5
    files[3].with_suffix(".json").write_text(json.dumps(receipt))
    sirvfit.batch(revised, out=folder, seed=3, workers=1)
    assert sorted(asked) == sorted(saved_batch.table.country[:4])


def test_an_interrupted_run_leaves_a_table_that_says_so(many_places, saved_batch, folder, monkeypatch):
    def interrupt(job):
        raise KeyboardInterrupt

    monkeypatch.setattr(jobs, "_fit", interrupt)
    (folder / saved_batch.rows[1]["file"]).unlink()
    with pytest.raises(KeyboardInterrupt):
        sirvfit.batch(many_places, out=folder, seed=3, workers=1)
    partial = sirvfit.load_batch(folder)
    assert (partial.pending, len(partial.rows), partial.converged) == (1, FITTED, False)
    assert "1 fit to go" in " ".join(str(partial).split())


@pytest.mark.slow
def test_a_cluster_survives_a_killed_batch_and_a_killed_worker_with_the_local_numbers(
    saved_batch, data_file, tmp_path, cluster, wait_until
):
    from distributed import Client

    cluster.add_workers(2, "--nthreads", "1", "--no-nanny")
    out = tmp_path / "out"
    command = ["batch", str(data_file), "--out", str(out), "--seed", "3", "--scheduler", cluster.address]
    with subprocess.Popen([sys.executable, "-m", "sirvfit", *command]) as first:
        try:
            wait_until(lambda: list(out.glob("fits/*.json")) or first.poll() is not None)
        finally:
            first.kill()
    kept = {path: path.with_suffix(".nc").stat().st_mtime_ns for path in out.glob("fits/*.json")}
    assert 0 < len(kept) < FITTED

    with Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor(1) as thread:
        wait_until(lambda: not any(client.processing().values()))
        pids = client.run(os.getpid)
        resumed = thread.submit(main, command)
        busy = wait_until(lambda: [worker for worker, tasks in client.processing().items() if tasks])[0]
        next(worker for worker in cluster.workers if worker.pid == pids[busy]).kill()
        assert resumed.result() == 3  # for the place with no deaths
        assert len(client.nthreads()) == 1

    result = sirvfit.load_batch(out)
    assert result.reused == len(kept)
    assert {path: path.with_suffix(".nc").stat().st_mtime_ns for path in kept} == kept
    assert_frame_equal(result.table, saved_batch.table, check_exact=True)
    for row in range(FITTED):
        np.testing.assert_array_equal(result.fit(row).draws("a0"), saved_batch.fit(row).draws("a0"))


def test_the_command_takes_windows_and_keeps_bad_and_repeated_rows(data_file, tmp_path, capsys):
    windows = tmp_path / "windows.csv"
    good = "north,2021-01-05,2021-03-31"
    windows.write_text(f"country,start,end\n{good}\nNroth,,\nNorth,2021-03-01,2021-02-01\nNorth,x,\n{good}\n")
    status = main(["batch", str(data_file), "--windows", str(windows), "--workers", "1", "--json"])
    rows = json.loads(capsys.readouterr().out)["results"]
    assert status == 3
    assert [row["status"] for row in rows] == ["converged", "failed", "failed", "failed", "converged"]
    assert (rows[0]["start"], rows[0]["end"]) == ("2021-01-05", "2021-03-31")
    assert rows[0] == rows[4]
    for row, cause in zip(
        rows[1:4], ("did you mean 'North'", "ends before it starts", "not a date"), strict=True
    ):
        assert cause in row["reason"]


def test_the_command_succeeds_when_all_converge_and_fits_80_columns(saved_batch, data_file, folder, capsys):
    assert main(["batch", str(data_file), "--country", "North", "--seed", "3", "--out", str(folder)]) == 0
    assert "1 of 1 fit converged" in capsys.readouterr().out
    assert max(map(len, str(saved_batch).splitlines())) <= 80


def test_too_few_draws_are_an_unconverged_row_with_its_estimates(many_places):
    result = sirvfit.batch(many_places, country="North", draws=100, chains=2)
    (row,) = result.rows
    assert (row["status"], result.converged) == ("unconverged", False)
    assert "ESS" in row["reason"]
    assert row["k_lower"] < row["k"] < row["k_upper"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "sirx"}, "unknown model"),
        ({"ifrr": 0.1}, "did you mean 'ifr'"),
        ({"draws": 0}, "draws must be"),
        ({"windows": "absent.csv"}, "no such file"),
        ({"out": __file__}, "cannot write"),
    ],
)
def test_what_would_stop_every_fit_is_refused_before_any(many_places, asked, options, message):
    with pytest.raises(InputError, match=message):
        sirvfit.batch(many_places, workers=1, **options)
    assert not asked


def test_one_population_for_many_places_is_a_warning(many_places, asked):
    assert (
        "gives all 5 places the same population"
        in sirvfit.batch(many_places, population=4e7, workers=1).warnings[0]
    )
    assert not sirvfit.batch(many_places, country="North", population=4e7, workers=1).warnings


def test_different_series_of_one_name_are_not_saved_over_each_other(asked):
    series = [sirvfit.Series.from_counts("2021-01-01", range(n, n + 30), population=1e7) for n in (3, 4)]
    with pytest.raises(InputError, match="a name of its own"):
        sirvfit.batch(series, workers=1)
    sirvfit.batch(dict(zip("ab", series, strict=True)), workers=1)
    assert asked == ["a", "b"]


def test_asking_for_a_fit_that_is_not_there_says_why(saved_batch, folder):
    for place, message in (
        ("Quiet", "failed: there are no deaths"),
        ("Nort", "did you mean"),
        (9, "no row 9"),
    ):
        with pytest.raises(InputError, match=message):
            saved_batch.fit(place)
    (folder / "batch.json").write_text('{"sirvfit_format": 1}')
    with pytest.raises(InputError, match="damaged"):
        sirvfit.load_batch(folder)
    (folder / "batch.json").write_text('{"sirvfit_format": 2}')
    with pytest.raises(InputError, match="upgrade"):
        sirvfit.load_batch(folder)


def test_each_program_is_begun_once_before_any_is_repeated():
    order = in_order_of_compiling({"a1": "a", "b1": "b", "a2": "a", "c1": "c", "b2": "b", "a3": "a"})
    assert order == ["c1", "b1", "a1", "b2", "a2", "a3"]


POOLED = {
    "pool": ["a0", "b"],
    "seed": 3,
    "workers": 1,
}  # their priors keep their family, and so their program


@pytest.fixture(scope="module")
def pooled(saved_batch, many_places, tmp_path_factory):
    folder = shutil.copytree(saved_batch.folder, tmp_path_factory.mktemp("pooled") / "batch")
    return sirvfit.batch(many_places, out=folder, **POOLED)


def test_pooled_estimates_stand_beside_the_plain_batchs_and_lie_closer_together(pooled, saved_batch):
    table, plain = pd.read_csv(pooled.folder / "results.csv"), saved_batch.table
    assert list(table.status) == ["converged"] * FITTED + ["failed"]
    assert table.columns.get_loc("a0_unpooled") == table.columns.get_loc("a0_upper") + 1
    for end in ("", "_lower", "_upper"):
        np.testing.assert_allclose(table[f"a0_unpooled{end}"], plain[f"a0{end}"])
        np.testing.assert_allclose(table[f"b_unpooled{end}"], plain[f"b{end}"])
        np.testing.assert_allclose(table[f"R0_unpooled{end}"], plain[f"R0{end}"])  # though it is not pooled
    assert np.log(table.a0).std() < np.log(plain.a0).std()
    assert (table.gain_upper / table.gain_lower).mean() < (
        table.gain_unpooled_upper / table.gain_unpooled_lower
    ).mean()
    assert pooled.fit("North").summary().loc["a0", "median"] == pytest.approx(table.a0[0])
    assert pooled.pool["places"] == FITTED
    assert "leaves out 'Quiet'" in pooled.pool["warnings"][0]


def test_a_pooled_batch_opens_whole_with_its_group_figure_and_page(pooled):
    loaded = sirvfit.load_batch(pooled.folder)
    assert loaded.to_dict() == pooled.to_dict()
    assert_frame_equal(pd.read_csv(pooled.folder / "group.csv"), loaded.group)
    assert list(loaded.group.parameter) == ["a0", "gain"]
    assert (pooled.folder / "forest.png").read_bytes().startswith(b"\x89PNG")
    assert "Pooled gain (for b)" in str(loaded)
    assert max(map(len, str(loaded).splitlines())) <= 80
    drawn = {x.get_label(): x.get_xdata() for x in loaded.plot(kind="forest")[0].lines}
    np.testing.assert_allclose(drawn["pooled"], loaded.table.a0[:FITTED])
    np.testing.assert_allclose(drawn["unpooled"], loaded.table.a0_unpooled[:FITTED])
    page = loaded._repr_html_()
    assert "unpooled and pooled estimates" in page
    assert "leaves out &#39;Quiet&#39;" in page


def test_a_pooled_batch_resumes_and_gives_way_to_a_plain_one(
    pooled, saved_batch, many_places, data_file, tmp_path, asked, capsys
):
    folder = shutil.copytree(pooled.folder, tmp_path / "batch")
    main(
        [
            "batch",
            str(data_file),
            "--pool",
            "a0,b",
            "--seed",
            "3",
            "--workers",
            "1",
            "--out",
            str(folder),
            "--json",
        ]
    )
    assert (asked, json.loads(capsys.readouterr().out)["pool"]) == ([], pooled.pool)
    assert (folder / "results.csv").read_bytes() == (pooled.folder / "results.csv").read_bytes()
    (folder / pooled.rows[0]["file"]).unlink()
    broken = sirvfit.batch(many_places, out=folder, **POOLED)
    assert (asked, broken.rows[0]["status"], broken.pool) == (["North"], "failed", pooled.pool)
    plain = sirvfit.batch(many_places, out=folder, seed=3, workers=1)
    assert (folder / "results.csv").read_bytes() == (saved_batch.folder / "results.csv").read_bytes()
    assert sorted(x.name for x in folder.iterdir()) == ["batch.json", "fits", "results.csv"]
    with pytest.raises(InputError, match="no group"):
        plain.plot(kind="forest")


def test_an_unconverged_fit_does_not_shape_the_group_and_poor_weights_are_named(
    saved_batch, many_places, monkeypatch
):
    unconverged, row_of, places = {"CON"}, jobs._row, list(saved_batch.table.country[:FITTED])
    # The saved fits stand in for new ones, with too few of their draws.
    monkeypatch.setattr(jobs, "_fit", lambda job: saved_batch.fit(job.label))
    monkeypatch.setattr(
        sirvfit.Fit, "draws", lambda fit, name, draws=sirvfit.Fit.draws: draws(fit, name)[:80]
    )
    monkeypatch.setattr(
        jobs,
        "_row",
        lambda job, fit: row_of(job, fit) | ({"status": "unconverged"} if job.label in unconverged else {}),
    )
    result = sirvfit.batch(many_places, **POOLED)
    without = sirvfit.batch(many_places[many_places.country != "CON"], **POOLED)
    assert result.pool["group"] == without.pool["group"]
    assert list(result.table.in_group[:FITTED]) == [True] * 4 + [False]
    assert "leaves out 'CON', 'Quiet'" in result.pool["warnings"][0]
    assert "weights are poor for 'North'" in result.pool["warnings"][1]
    unconverged.update(places[:2])
    with pytest.raises(InputError, match="3 fits that converge, and 2 of 5 did"):
        sirvfit.batch(many_places, **POOLED)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"pool": ["R_final"]},
            "cannot pool 'R_final', since it is not a parameter .* can pool R0, gain, a0, f",
        ),
        ({"pool": "t_A", "disease": "covid-19"}, "it is a time.* can pool R0, R_final, t_F"),
        ({"pool": "a0", "priors": {"a0": 0.5}}, "it is fixed"),
        ({"pool": "a0", "priors": {"a0": sirvfit.Prior("uniform", lower=0.1, upper=2)}}, "bounds of its own"),
        ({"pool": True, "rates": "drifting"}, "no free rates .* can pool f"),
        ({"pool": []}, "takes the names"),
        ({"pool": True, "country": "North"}, "at least 3 places or windows, and 1 can"),
        (
            {
                "pool": True,
                "windows": [
                    (x, "2021-01-01", y) for x in ("North", "CON") for y in ("2021-03-20", "2021-03-31")
                ],
            },
            "share counts",
        ),
    ],
)
def test_what_cannot_be_pooled_is_refused_before_any_fit(many_places, asked, options, message):
    with pytest.raises(InputError, match=message):
        sirvfit.batch(many_places, workers=1, **options)
    assert not asked


@pytest.mark.parametrize("data", ["deaths.csv", "jhu"])
def test_pool_does_not_take_the_data_for_its_names(data, capsys):
    with pytest.raises(SystemExit):
        main(["batch", "--pool", data])
    assert f"sirvfit batch {data} --pool" in capsys.readouterr().err
