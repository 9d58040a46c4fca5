"""Joint predictive draws, which all models give in one shape, and forecasts of many places."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import sirvfit
from sirvfit import InputError
from sirvfit.cli import main

RISING, FALLING = "2021-02-20", "2021-04-10"
MODELS = {"wave": {"rates": "constant"}, "drifting": {}, "pooled": {"pool": True}}


@pytest.fixture(scope="module")
def table():
    """Simulated deaths in three places, along a Gaussian curve that peaks on 2021-03-17."""
    rng, dates = np.random.default_rng(2), pd.date_range("2020-12-06", "2021-05-01")
    curve = np.exp(-(((dates - pd.Timestamp("2021-03-17")).days.to_numpy() / 22) ** 2) / 2)
    places = {"Italy": 300, "Spain": 500, "France": 1100}
    return pd.concat(
        pd.DataFrame(
            {"country": name, "date": dates, "deaths": rng.poisson(height * curve), "population": 6e7}
        )
        for name, height in places.items()
    )


@pytest.fixture(scope="module")
def places(table):
    return sirvfit.read_all(table, cumulative=False)


def chance_of_a_rise(paths):
    """The chance that next week's count exceeds this week's: a new quantity, written once."""
    return (paths.at(1) > paths.at(0)).mean(axis=0)


@pytest.mark.parametrize("model", MODELS)
def test_a_new_quantity_is_one_function_for_all_three_models(places, model):
    before, after = (
        sirvfit.forecast(places, as_of=day, workers=1, **MODELS[model]) for day in (RISING, FALLING)
    )
    assert set(before.paths.places) >= set(places)
    assert (chance_of_a_rise(before.paths) > 0.8).all()
    assert (chance_of_a_rise(after.paths) < 0.2).all()


@pytest.mark.parametrize("model", ["drifting", "pooled"])
def test_what_is_said_is_what_the_saved_draws_hold(places, table, model, tmp_path):
    sirvfit.forecast(places, as_of=RISING, above=2500, workers=1, **MODELS[model]).save(tmp_path)
    result = sirvfit.load(tmp_path)
    draws, said = result.paths.of("Spain", "deaths"), result.to_dict()["places"]["Spain"]["signals"]["deaths"]
    weeks = table.query("country == 'Spain'").set_index("date").deaths[:RISING].resample("W-SAT").sum()
    assert result.paths.horizons.tolist() == [-3, -2, -1, 0, 1, 2, 3, 4]
    assert (draws[:, :4] == weeks.to_numpy()[-4:]).all()
    assert said["chance_above"][0]["by_week"] == pytest.approx((draws[:, 4:] > 2500).mean(axis=0))
    assert [x["median"] for x in said["new"]] == pytest.approx(np.median(draws[:, 4:], axis=0), rel=0.005)
    total = weeks.sum() + np.median(draws[:, 4:].sum(axis=1))
    assert said["cumulative"][-1]["median"] == pytest.approx(total, rel=0.005)
    assert "over 2,500" in str(result)


def test_each_of_many_places_gets_its_own_forecast_and_one_that_fails_is_listed(
    table, places, tmp_path, capsys
):
    late = table.query("country == 'Italy' and date > '2021-03-01'").assign(country="Malta")
    pd.concat([table, late]).to_csv(file := tmp_path / "deaths.csv", index=False)
    options = ["--as-of", RISING, "--new-counts", "--workers", "2", "--json", "--out", str(tmp_path / "out")]
    assert main(["forecast", str(file), *options]) == 3
    assert list(json.loads(capsys.readouterr().out)["failures"]) == ["Malta"]
    together = sirvfit.load_forecast(tmp_path / "out").hubverse
    alone = sirvfit.forecast(places["Spain"], as_of=RISING).hubverse
    assert together.query("location == 'Spain'").value.tolist() == alone.value.tolist()


def weekly(table):
    return table.groupby(["country", pd.Grouper(key="date", freq="W-SAT")], as_index=False).deaths.sum()


def test_a_pooled_origin_moves_to_the_last_weekly_report(table):
    places = sirvfit.read_all(weekly(table), cumulative=False, dates_are="end")
    saturday, wednesday = (sirvfit.forecast(places, pool=True, as_of=day) for day in (FALLING, "2021-04-14"))
    assert wednesday.paths.origin == datetime.date(2021, 4, 10)
    assert wednesday.hubverse.equals(saturday.hubverse)
    assert any("the origin is moved to the last, 2021-04-10" in note for note in wednesday.notes)
    assert not any("moved" in note for note in saturday.notes)


def test_one_population_is_not_taken_for_every_place(table, places):
    tiny = sirvfit.read_all(table, cumulative=False, population=1000)
    found = sirvfit.forecast(tiny, pool=True, as_of=RISING)
    assert found.hubverse.equals(sirvfit.forecast(places, pool=True, as_of=RISING).hubverse)
    assert [x.text.split()[0] for x in found.notes if x.level == "unused"] == ["--population"]
    alike = sirvfit.read_all(table, cumulative=False, population=5e7)
    assert any("same population" in x for x in sirvfit.forecast(alike, as_of=RISING, workers=1).warnings)


def test_a_forecast_saved_without_draws_says_so(root):
    with pytest.raises(InputError, match="without its draws"):
        sirvfit.load(root / "tests/released/stored/forecast").paths  # noqa: B018
