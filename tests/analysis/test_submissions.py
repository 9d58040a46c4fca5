"""Whole submissions from draws that are made by hand, judged by a checker written from hubValidations' rules."""

import datetime as dt
import itertools
import json
import re
import shutil
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sirvfit
from sirvfit import InputError
from sirvfit.analysis.forecast.paths import Paths
from sirvfit.analysis.forecast.submit import Outputs, submit, with_gaps_filled
from sirvfit.analysis.hub.record import combined, submission_notes
from sirvfit.cli import main

ORIGIN, ROUND = dt.date(2024, 11, 30), "2024-12-07"
WEEKLY, CHANGE = "wk inc flu hosp", "wk flu hosp rate change"
HEIGHT, TIMING = "peak inc flu hosp", "peak week inc flu hosp"
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
WEEKS, DRAWS = np.arange(-3, 9), 200
LEVELS = [0.1, 0.5, 0.9]


def listed(entry):
    return [*(entry.get("required") or ()), *(entry.get("optional") or ())]


def arrow_types(config):
    """The schema of hubData's create_hub_schema, for hubs whose ids are ISO dates, text or whole numbers."""
    tasks = [task for entry in config["rounds"] for task in entry["model_tasks"]]
    outputs = [output for task in tasks for output in task["output_type"].values()]
    types = {"output_type": "string"}
    for name, entry in (item for task in tasks for item in task["task_ids"].items()):
        for x in listed(entry)[:1]:
            types[name] = "int32" if isinstance(x, int) else "date32[day]" if x[4:5] == "-" else "string"
    ids = [x for output in outputs for x in listed(output.get("output_type_id", {}))]
    samples = [output.get("output_type_id_params", {}).get("type") for output in outputs]
    is_text = "character" in samples or any(isinstance(x, str) for x in ids)
    is_whole = all(output["value"]["type"] == "integer" for output in outputs)
    return types | {
        "output_type_id": "string" if is_text else "double",
        "value": "int32" if is_whole else "double",
    }


def validate(file):
    """Assert what hubValidations' validate_submission does, but for the time of day. Return the table as text."""
    file = Path(file)
    hub, config = file.parents[2], json.loads((file.parents[2] / "hub-config/tasks.json").read_text())
    day, model = re.fullmatch(r"(\d{4}-\d\d-\d\d)-(\w+-\w+)", file.stem, re.ASCII).groups()
    assert [x.name for x in file.parent.glob(f"*{day}*")] == [file.name]
    assert model == file.parent.name
    assert (hub / f"model-metadata/{model}.yml").is_file()
    if file.suffix == ".parquet":
        stored = pytest.importorskip("pyarrow.parquet").read_table(file)
        assert {x.name: str(x.type) for x in stored.schema} == arrow_types(config)
        table = pd.DataFrame(stored.to_pydict(), dtype=object).map(lambda x: "NA" if x is None else str(x))
    else:
        table = pd.read_csv(file, dtype=str, keep_default_na=False)
    (entry,) = config["rounds"]
    columns = sorted({name for task in entry["model_tasks"] for name in task["task_ids"]})
    assert sorted(table) == sorted([*columns, "output_type", "output_type_id", "value"])
    assert set(table[entry["round_id"]]) == {day}
    assert not table.drop(columns="value").duplicated().any()

    forecasts = defaultdict(dict)
    for row in table.to_dict("records"):
        forecasts[tuple(row[x] for x in columns), row["output_type"]][row["output_type_id"]] = float(
            row["value"]
        )
    sample_ids = []
    for task in entry["model_tasks"]:
        allowed = [set(map(str, listed(task["task_ids"].get(x, {})))) or {"NA"} for x in columns]
        own = {
            key: forecasts.pop(key) for key in list(forecasts) if all(map(set.__contains__, allowed, key[0]))
        }
        for (cells, kind), values in own.items():
            check_values(values, kind, task["output_type"][kind])
            needed = [
                task["task_ids"].get(x, {}).get("required") or [cell]
                for x, cell in zip(columns, cells, strict=True)
            ]
            kinds = [kind, *(name for name, x in task["output_type"].items() if x["is_required"])]
            ends = columns.index("target_end_date")  # which follows from the horizon
            held = {(*key[:ends], *key[ends + 1 :], name) for key, name in own}
            wanted = itertools.product(*(map(str, x) for x in [*needed[:ends], *needed[ends + 1 :], kinds]))
            assert set(wanted) <= held
        samples = {cells: values for (cells, kind), values in own.items() if kind == "sample"}
        if samples:
            sample_ids += check_samples(
                samples, columns, task["output_type"]["sample"]["output_type_id_params"]
            )
    assert not forecasts, "rows that no task allows"
    assert len(sample_ids) == len(set(sample_ids))
    return table.astype({"value": float})


def check_values(values, kind, output):
    rules, ids = output["value"], output.get("output_type_id", {})
    assert all(rules.get("minimum", -np.inf) <= x <= rules.get("maximum", np.inf) for x in values.values())
    assert rules["type"] != "integer" or all(x.is_integer() for x in values.values())
    if kind != "sample":
        assert set(map(str, ids.get("required") or ())) <= set(values) <= set(map(str, listed(ids) or ["NA"]))
    if kind in ("quantile", "cdf"):
        assert (np.diff([values[str(x)] for x in listed(ids)]) >= 0).all()
    if kind == "pmf":
        assert abs(sum(values.values()) - 1) < 1.5e-8


def check_samples(samples, columns, rules):
    """Each id is of one compound unit and covers all else, and each unit has enough. Return the ids."""
    units, covered = defaultdict(set), defaultdict(set)
    for cells, values in samples.items():
        named = dict(zip(columns, cells, strict=True))
        unit = tuple(named.pop(x) for x in rules["compound_taskid_set"])
        units[unit] |= set(values)
        for id_ in values:
            covered[id_].add(tuple(named.values()))
    assert len({frozenset(x) for x in covered.values()}) == 1
    (count,) = {len(ids) for ids in units.values()}
    assert rules["min_samples_per_task"] <= count <= rules["max_samples_per_task"]
    assert all(len(x) <= rules.get("max_length", 99) for x in covered)
    assert rules["type"] != "integer" or all(float(x).is_integer() for x in covered)
    return [id_ for ids in units.values() for id_ in ids]


def week_end(week):
    return str(ORIGIN + dt.timedelta(7 * int(week)))


def output(ids=None, required=False, kind="double", **limits):
    value = {"type": kind, "minimum": 0} | limits
    return {"output_type_id": {"required": ids}, "is_required": required, "value": value}


def samples(required=False, **rules):
    usual = {"type": "character", "max_length": 15, "min_samples_per_task": 20, "max_samples_per_task": 20}
    usual["compound_taskid_set"] = ["reference_date", "location", "target"]
    return {"output_type_id_params": usual | rules, "is_required": required, "value": {"type": "integer"}}


def task(target, required=(), **outputs):
    ids = {"reference_date": [ROUND], "target": [target], "location": ["US", "39", "50"]}
    ids["horizon"] = None if "peak" in target else [-1, 0, 1, 2, 3]
    ids["target_end_date"] = None if "peak" in target else list(map(week_end, range(5)))
    ids = {name: {"required": dict(required).get(name), "optional": x} for name, x in ids.items()}
    return {"task_ids": ids, "output_type": outputs}


def usual_tasks(season=range(-1, 7)):
    weekly = {"quantile": output(LEVELS, True), "sample": samples(), "mean": output(), "median": output()}
    return [
        task(CHANGE, pmf=output(CATEGORIES, maximum=1)),
        task(WEEKLY, **weekly, cdf=output([50, 150.5, 1000], maximum=1), pmf=output(["low", "high"])),
        task(HEIGHT, quantile=output(LEVELS)),
        task(TIMING, pmf=output(list(map(week_end, season)), maximum=1)),
        task("wk inc flu death", quantile=output(LEVELS)),
    ]


@pytest.fixture
def hub(tmp_path):
    def hub(tasks=None, kind="csv"):
        entry = {
            "round_id_from_variable": True,
            "round_id": "reference_date",
            "model_tasks": tasks or usual_tasks(),
        }
        files = {
            "hub-config/tasks.json": json.dumps({"rounds": [entry]}),
            "hub-config/admin.json": json.dumps({"file_format": [kind]}),
            "auxiliary-data/locations.csv": "location,population\n39,10000000\n50,500000\n",
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path

    return hub


def place(name):
    weeks = pd.date_range("2024-09-07", ORIGIN, freq="7D")
    return sirvfit.read(pd.DataFrame({"date": weeks, "new_admissions": 100 + np.arange(13) % 3}), region=name)


PLACES = {name: place(name) for name in ("Ohio", "Vermont")}


def rising(offset=0):
    """Draw d, from 1 to 200, is d in week 0 and grows by 10 a week, so that a sample shows its draw and its week."""
    return (np.arange(1.0, DRAWS + 1)[:, None] + 10 * WEEKS + offset).clip(0)


def as_paths(origin=ORIGIN, weeks=WEEKS, **by_place):
    counts = np.stack(list(by_place.values()), axis=1)[:, :, None]
    return Paths(counts, tuple(by_place), ("admissions",), origin, weeks)


def planned(folder, target, paths, ahead=4, **options):
    outputs = Outputs(hub=folder, model_id="me-mine", target=target, **options)
    return outputs.submission(paths.origin, ahead, [PLACES[x] for x in paths.places], paths.signals)


def send(folder, target="all", ahead=4, overwrite=False, **by_place):
    paths = as_paths(**by_place or {"Ohio": rising(), "Vermont": rising(1000)})
    return submit(planned(folder, target, paths, ahead, overwrite=overwrite), paths)


def values(table, target, kind, location="39", horizon="NA"):
    rows = table.query("target == @target and output_type == @kind and location == @location")
    return rows[rows.horizon == str(horizon)].set_index("output_type_id").value.to_dict()


def made(record):
    return {(x["target"], x["output_type"]): x["horizons"] for x in record["written"]}


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_all_writes_every_output_of_a_week_and_lists_the_rest(hub, kind):
    if kind == "parquet":
        pytest.importorskip("pyarrow")
    folder = hub(kind=kind)
    record = combined([send(folder, Ohio=rising()), send(folder, Vermont=rising(1000))])
    table = validate(record["file"])
    assert values(table, WEEKLY, "quantile", horizon=-1) == {"0.1": 20, "0.5": 100, "0.9": 180}
    assert values(table, WEEKLY, "median", "50", 3) == {"NA": 1140}
    assert values(table, WEEKLY, "mean", horizon=0) == {"NA": 110.5}
    below = {"50": 40.5 / 201, "150.5": 140.5 / 201, "1000": 200.5 / 201}
    assert values(table, WEEKLY, "cdf", horizon=0) == pytest.approx(below)
    drawn = table.query("output_type == 'sample'").pivot(
        index="output_type_id", columns="horizon", values="value"
    )
    assert (np.diff(drawn[["-1", "0", "1", "2", "3"]]) == 10).all()
    assert (len(drawn), drawn["-1"].nunique(), np.ptp(drawn["-1"] % 1000)) == (40, 40, 190)
    assert (record["location"], record["horizons"]) == ("39, 50", [-1, 0, 1, 2, 3])
    assert {x for x, _ in made(record)} == set(table.target) == {WEEKLY, CHANGE, HEIGHT, TIMING}
    assert [(x["target"], x["output_type"]) for x in record["not_made"]] == [
        (WEEKLY, "pmf"),
        ("wk inc flu death", None),
    ]
    assert "could not make 'wk inc flu death': it needs the signal 'deaths'" in " ".join(
        submission_notes(record)
    )


@pytest.mark.parametrize(
    ("target", "per", "median"),
    [
        ("wk inc flu prop ed visits", 1, 0.0011),
        ("wk inc flu prop ed visits", 100, 0.000011),
        ("ILI incidence", 100, 1.1),
    ],
)
def test_a_rate_is_submitted_beside_a_count_in_the_hubs_unit(hub, target, per, median):
    folder = hub([task(x, quantile=output(LEVELS)) for x in (WEEKLY, target)])
    ohio = sirvfit.Series.from_counts("2024-09-01", admissions=[9] * 91, rate=[0.1] * 91, per=per, place="39")
    counts = np.stack([rising(), rising() / 100_000], axis=1)[:, None]
    paths = Paths(counts, ("39",), ("admissions", "rate"), ORIGIN, WEEKS)
    record = submit(
        Outputs(hub=folder, model_id="me-mine", target="all").submission(ORIGIN, 4, [ohio], paths.signals),
        paths,
    )
    table = validate(record["file"])
    assert values(table, WEEKLY, "quantile", horizon=0)["0.5"] == 110
    assert values(table, target, "quantile", horizon=0)["0.5"] == pytest.approx(median)
    assert bool(record["caveats"]) == (per != 1)


def test_a_named_target_gets_its_quantiles_and_what_is_required(hub):
    assert made(send(hub(), [WEEKLY, TIMING])) == {(WEEKLY, "quantile"): [0, 1, 2, 3], (TIMING, "pmf"): []}
    before = (file := Path(send(hub(), WEEKLY)["file"])).read_text()
    send(hub())  # agrees with the rows that are there, and adds to them
    assert file.read_text().startswith(before)
    assert "-1" in set(validate(file).horizon)
    file.unlink()
    strict = task(WEEKLY, {"horizon": [-1]}, quantile=output(LEVELS), sample=samples(True), mean=output())
    record = send(hub([strict]), WEEKLY, ahead=2)
    assert made(record) == {(WEEKLY, "quantile"): [-1, 0, 1], (WEEKLY, "sample"): [-1, 0, 1]}
    validate(file)


@pytest.mark.parametrize(
    ("name", "origin", "horizon", "changes"),
    [
        # Ten million people: the limits are 30 and 170 admissions, and 100 and 500.
        ("Ohio", ORIGIN, 0, [[-170], [-169, -30], [-29, 0, 29], [30, 169], [170]]),
        ("Ohio", ORIGIN, 3, [[-500], [-499, -100], [-99, 99], [100, 499], [500, 900]]),
        # Half a million: 1.5 and 8.5 are both below ten admissions; then 3.5 and 20.
        ("Vermont", ORIGIN, 0, [[-10], [], [-9, 9], [], [10, 11]]),
        ("Vermont", ORIGIN, 2, [[-20], [-19, -10], [9], [10], [20]]),
        ("Ohio", dt.date(2023, 12, 2), 0, [[-200], [-199, -100], [-99, 99], [100], [200]]),
    ],
)
def test_categories_of_change_follow_flusights_definitions(hub, name, origin, horizon, changes):
    entry = task(CHANGE, pmf=output(CATEGORIES))
    dates = [str(origin + dt.timedelta(7 * week)) for week in range(5)]
    entry["task_ids"] |= {"reference_date": {"optional": dates}, "target_end_date": {"optional": dates}}
    steps = np.concatenate(changes)
    counts = np.full((len(steps), len(WEEKS)), 5000.0)
    counts[:, WEEKS == 0] = base = (
        1000 + 7 * np.arange(len(steps))[:, None]
    )  # a nowcast, which varies by draw
    counts[:, horizon + 1 == WEEKS] = base + steps[:, None]
    table = validate(send(hub([entry]), CHANGE, origin=origin, **{name: counts})["file"])
    expected = [(len(x) + 0.5) / (len(steps) + 2.5) for x in changes]
    found = values(table, CHANGE, "pmf", table.location[0], horizon)
    assert found == pytest.approx(dict(zip(CATEGORIES, expected, strict=True)))


def test_the_peak_is_sought_among_the_hubs_weeks_only(hub):
    counts = np.full((4, len(WEEKS)), 10.0)
    counts[:, (WEEKS == -2) | (WEEKS == 7)] = 999  # outside the season
    for draw, (weeks, height) in enumerate([([-1], 20), ([5], 30), ([5], 40), ([5, 6], 50)]):
        counts[draw, np.isin(WEEKS, weeks)] = height
    table = validate(send(hub(), [HEIGHT, TIMING], Ohio=counts)["file"])
    assert values(table, HEIGHT, "quantile") == {"0.1": 20, "0.5": 30, "0.9": 50}
    shares = dict.fromkeys(range(-1, 7), 0) | {-1: 1, 5: 2.5, 6: 0.5}
    assert values(table, TIMING, "pmf") == {week_end(week): (x + 0.5) / 8 for week, x in shares.items()}


def test_a_peak_that_is_out_of_reach_is_listed_or_refused(hub):
    record = send(hub(usual_tasks(range(51, 59))))
    reasons = {x["target"]: x["reason"] for x in record["not_made"]}
    assert "of another season" in reasons[TIMING]
    assert f"{week_end(-1)} to {week_end(6)}" in record["caveats"][0]
    assert values(validate(record["file"]), HEIGHT, "quantile")["0.5"] == 160
    with pytest.raises(InputError, match=f"needs the weeks from {week_end(-1)} to {week_end(19)}"):
        send(hub(usual_tasks(range(-1, 20))), [WEEKLY, HEIGHT])


@pytest.mark.parametrize(
    ("rules", "ids"),
    [
        ({"compound_taskid_set": ["reference_date", "target"]}, 20),
        (
            {"compound_taskid_set": ["reference_date", "target", "location", "horizon", "target_end_date"]},
            200,
        ),
        ({"type": "integer", "min_samples_per_task": 150, "max_samples_per_task": 500}, 300),
    ],
)
def test_samples_follow_the_hubs_rules(hub, rules, ids):
    drawn = validate(send(hub([task(WEEKLY, sample=samples(**rules))]))["file"])
    assert drawn.output_type_id.nunique() == ids
    by_place = drawn.groupby("location").value.agg(list)
    assert set(np.subtract(by_place["50"], by_place["39"])) == {1000}  # the same draws in both places


def test_a_missing_report_costs_only_what_depends_on_it(hub):
    gap = np.where(WEEKS == 0, np.nan, rising())
    record = send(hub(), Ohio=rising(), Vermont=gap)
    table = validate(record["file"])
    assert set(table.query("horizon == '-1' or target == @CHANGE").location) == {"39"}
    assert made(record)[WEEKLY, "sample"] == [0, 1, 2, 3]
    assert values(table, HEIGHT, "quantile", "50") == values(table, HEIGHT, "quantile")
    notes = " ".join(submission_notes(record))
    assert f"{CHANGE!r} at horizons 0, 1, 2, 3 for '50': the week to {ORIGIN} has no report" in notes
    assert "taken not to be the peak ('50')" in notes

    Path(record["file"]).unlink()
    send(hub(), Ohio=rising())
    assert (WEEKLY, "sample") not in made(send(hub(), Vermont=gap))
    validate(record["file"])


def test_the_pooled_models_estimate_stands_in_for_a_missing_report(hub):
    paths = as_paths(Ohio=rising(), Vermont=np.where(WEEKS == 0, np.nan, rising()))
    trend = as_paths(Ohio=0 * rising(), Vermont=0 * rising() + 400)
    filled, notes = with_gaps_filled(planned(hub(), "all", paths), paths, trend, np.random.default_rng(1))
    assert (filled.at(0)[:, 1].mean(), filled.at(0)[:, 1].std()) == pytest.approx((400, 20), abs=4)
    np.testing.assert_array_equal(filled.of("Ohio", "admissions"), rising()[:, 2:-2])
    assert notes[0].endswith("no report in 'Vermont'")


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        (r"(quantile,0\.9),\d+", r"\1,0", "quantile values descend"),
        (r"(quantile,0\.1),\d+", r"\1,-1", "outside the hub's limits"),
        (r"(quantile,0\.1),\d+", r"\1,NA", "not a finite number"),
        (r".*quantile,0\.5.*\n", "", "lacks one of the ids"),
        (r"(.*,mean,.*\n)", r"\1\1", "given twice"),
        (r"(stable),.*", r"\1,0.001", "do not sum to 1"),
        (r"(sample,\d+,\d+)", r"\1.5", "not a whole number"),
        (r"(sample,)", r"\1far_too_long_an_id", "longer than 15"),
        (r".*sample.*\n", "", "do not all cover the same"),
        (r",39,", ",99,", "no task of round 2024-12-07 allows .*location '99'"),
        (r"hosp,39,NA", "hosp,39,1", "no task of round"),
        (r",value", ",values", "other columns"),
    ],
)
def test_a_file_that_the_hub_would_refuse_is_not_added_to(hub, pattern, replacement, message):
    file = Path(send(hub(), Ohio=rising())["file"])
    damaged = re.sub(pattern, replacement, file.read_text(), count=1)
    file.write_text(damaged)
    with pytest.raises((AssertionError, ValueError)):
        validate(file)
    with pytest.raises(InputError, match=message):
        send(hub(), WEEKLY, Vermont=rising())
    assert file.read_text() == damaged


@pytest.mark.parametrize(
    ("tasks", "message"),
    [
        ([task(WEEKLY, quantile=output(LEVELS, maximum=150))], "outside the hub's limits of 0 to 150"),
        ([task(WEEKLY, sample=samples(max_length=1))], "longer than 1"),
        ([task(WEEKLY, sample=samples(True, min_samples_per_task=500))], "at least 500 samples"),
        ([task(x, quantile=output(LEVELS)) for x in (WEEKLY, "wk inc rsv hosp")], "the same forecast"),
        ([task(CHANGE, pmf=output(["down", "up"]))], "only FluSight's categories"),
    ],
)
def test_what_cannot_be_valid_is_not_written(hub, tasks, message):
    folder = hub(tasks)
    with pytest.raises(InputError, match=message):
        send(folder)
    assert not list(folder.glob("model-*/**/*.*"))


def test_required_targets_and_places_that_are_still_absent_are_named(hub):
    tasks = [
        task(x, {"target": [x], "location": ["39", "50"]}, quantile=output(LEVELS)) for x in (WEEKLY, HEIGHT)
    ]
    folder = hub([*tasks, usual_tasks()[3]])
    assert send(folder, WEEKLY)["lacking"] == {"target": [HEIGHT]}
    assert send(folder, HEIGHT, Ohio=rising())["lacking"] == {"location": ["50"]}
    assert send(folder, HEIGHT)["lacking"] == {}


@pytest.mark.parametrize("value", ["integer", "double"])
def test_a_parquet_file_whose_types_have_drifted_gets_the_hubs(hub, value):
    pytest.importorskip("pyarrow")
    folder = hub([task(WEEKLY, quantile=output(LEVELS, kind=value), mean=output(kind=value))], "parquet")
    file = send(folder, Ohio=rising(0.25))["file"]
    pd.read_parquet(file).astype({"horizon": float}).to_parquet(file)
    send(folder, Vermont=rising())
    assert values(validate(file), WEEKLY, "mean", horizon=0) == {"NA": 111 if value == "integer" else 110.75}


def test_a_metadata_file_is_begun_once_from_the_hubs_schema(hub):
    yaml = pytest.importorskip("yaml")
    fields = {"team_abbr": {}, "model_contributors": {"items": {"properties": {"name": {}, "email": {}}}}}
    fields |= {"license": {"description": "Of the\nforecasts", "enum": ["CC0-1.0"]}, "website_url": {}}
    folder, required = hub(), ["team_abbr", "model_contributors", "license"]
    schema = json.dumps({"properties": fields, "required": required})
    (folder / "hub-config/model-metadata-schema.json").write_text(schema)
    record = send(folder, WEEKLY)
    text = (file := Path(record["metadata"])).read_text()
    assert yaml.safe_load(text) == {"team_abbr": "me", "model_contributors": None, "license": None}
    assert all(x in text for x in ("# website_url:", "One of CC0-1.0", "name, email"))
    assert send(folder, WEEKLY)["metadata_is_draft"]
    file.unlink()
    file.with_suffix(".yaml").write_text("team_abbr: me\n")
    assert not send(folder, WEEKLY)["metadata_is_draft"]
    assert [x.read_text() for x in file.parent.iterdir()] == ["team_abbr: me\n"]


@pytest.mark.slow
def test_flusights_whole_submission(shared, tmp_path, capsys):
    """The hub lists the weeks of 2025-26 for its peak, so the copy gets those that it listed in 2024-25."""
    for name in ("hub-config/tasks.json", "auxiliary-data/locations.csv"):
        (tmp_path / name).parent.mkdir()
        shutil.copyfile(shared / "flusight/hub" / name, tmp_path / name)
    config = json.loads((file := tmp_path / "hub-config/tasks.json").read_text())
    (timing,) = [x for x in config["rounds"][0]["model_tasks"] if TIMING in listed(x["task_ids"]["target"])]
    timing["output_type"]["pmf"]["output_type_id"]["required"] = list(map(week_end, range(-1, 27)))
    file.write_text(json.dumps(config))
    options = f"--pool --disease influenza --total US --as-of {ORIGIN} --model-id me-mine --target all --json"
    data = str(shared / "flusight/admissions.csv.gz")
    assert main(["forecast", data, "--hub", str(tmp_path), *options.split()]) == 0
    record = json.loads(capsys.readouterr().out)["submission"]
    table = validate(record["file"])
    kinds = [(CHANGE, "pmf"), (WEEKLY, "quantile"), (WEEKLY, "sample"), (HEIGHT, "quantile"), (TIMING, "pmf")]
    assert table.groupby(["target", "output_type"]).location.nunique().to_dict() == dict.fromkeys(kinds, 53)
    assert [x["target"] for x in record["not_made"]] == ["wk inc flu prop ed visits"]
    drawn = table.query("output_type == 'sample'").groupby("location").value.agg(list)
    np.testing.assert_array_equal(drawn["US"], np.sum(list(drawn.drop("US")), axis=0))
