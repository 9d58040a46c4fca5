"""The comparison on the age pattern, with counts from an age-structured SEIR model in SciPy's solver."""

import json

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from scipy_ages import Country

import sirvfit
from sirvfit import InputError
from sirvfit.cli import main

pytestmark = pytest.mark.slow

FILES = Country().files(seed=1)


def read(files=FILES, **options):
    return sirvfit.read(files["deaths"], vaccinations=files["vaccinations"], by_age=True, **options)


def compare(series, **options):
    return sirvfit.compare(
        series, by_age=True, **{"ages": FILES["population"], "disease": "covid-19", **options}
    )


def test_the_command_finds_the_vaccine_and_its_folder_is_reported(root, tmp_path, capsys):
    deaths, doses, ages = (
        str(root / f"data/simulated_ages/{x}.csv") for x in ("deaths", "vaccinations", "population")
    )
    words = ["compare", deaths, "--vaccinations", doses, "--ages", ages, "--models", "sir,sirv", "--by-age"]
    assert main([*words, "--out", str(tmp_path), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["verdict"] == "sirv"
    # The true protection against death is 0.85 after one dose, 0.97 after two, and 0.87 once it has waned.
    assert 0.8 < printed["by_age"]["effect"]["median"] < 0.99
    opened = sirvfit.load(tmp_path)
    assert opened.to_dict() == printed
    assert sirvfit.Comparison.load(tmp_path).shares.equals(opened.shares)
    assert len(opened.plot()) == len(printed["by_age"]["groups"]) + 1
    assert "two doses lower" in sirvfit.write_report(tmp_path, tmp_path).read_text()
    plt.close("all")


def test_a_useless_vaccine_is_not_found():
    useless = Country(against_infection=(0, 0, 0, 0), against_death=(0, 0, 0, 0)).files(seed=1)
    result = compare(read(useless))
    assert result.verdict in ("sir", "too close to call")
    assert result.to_dict()["by_age"]["effect"]["median"] < 0.3


def test_a_campaign_at_the_wrong_time_is_not_found():
    doses = FILES["vaccinations"]
    placebo = {**FILES, "vaccinations": doses.assign(date=doses.date - pd.Timedelta(weeks=16))}
    assert compare(read(placebo)).verdict in ("sir", "too close to call")


def test_the_future_is_scored_by_refits():
    result = compare(read(), method="future", block_days=35, draws=500)
    assert result.ranking.index[0] == "sirv"
    assert result.ranking.refits.sum() > 0


def test_build_model_gives_the_pymc_model():
    sir, sirv = (
        sirvfit.build_model(read(), x, by_age=True, ages=FILES["population"]) for x in ("sir", "sirv")
    )
    assert {x.name for x in sirv.free_RVs} - {x.name for x in sir.free_RVs} == {"effect"}
    assert [x.name for x in sirv.observed_RVs] == ["deaths"]
    assert sirv["counts"].get_value()[:, -1].sum() == FILES["deaths"].query("age_group == '80+'").deaths.sum()


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (
            lambda: sirvfit.read(FILES["deaths"].groupby("date").sum(numeric_only=True)),
            {},
            "column of age groups",
        ),
        (lambda: sirvfit.read(FILES["deaths"], by_age=True), {}, "doses by age group"),
        (lambda: read(end="2021-01-10"), {}, "never differs"),
        (read, {"models": "sird,sirvd"}, "two models"),
        (read, {"ifr": 0.01}, "only the age groups' shares"),
    ],
)
def test_what_cannot_be_compared_by_age_is_refused(series, options, message):
    with pytest.raises(InputError, match=message):
        compare(series(), **options)
