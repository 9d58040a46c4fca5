"""Deaths averted, and scenarios on drifting fits, against an age-structured SEIR model in SciPy's solver."""

import json
import shutil
from dataclasses import replace

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from scipy_ages import Country

import sirvfit
from sirvfit import InputError
from sirvfit.analysis.impact import estimate as estimating
from sirvfit.cli import main
from sirvfit.model.diseases import as_disease

pytestmark = pytest.mark.slow

COUNTRY = Country()
FILES = COUNTRY.files(seed=1)
NATIONAL = {name: FILES[name].groupby("date").sum(numeric_only=True) for name in ("deaths", "vaccinations")}
SETTING = {"ages": FILES["population"], "contacts": FILES["contacts"], "disease": "covid-19"}


def impact(files=FILES, **options):
    return sirvfit.impact(files["deaths"], **{"vaccinations": files["vaccinations"], **SETTING, **options})


def median(result, effect="deaths_averted"):
    return result.summary().loc[effect, "median"]


def warned(result, words):
    return any(words in note for note in result.warnings)


@pytest.fixture(scope="module")
def by_age():
    return impact()


@pytest.fixture
def same_curve(by_age, monkeypatch):
    """Skip the fit where a test changes only the replay."""
    monkeypatch.setattr(
        estimating,
        "fit_problem",
        lambda problem, *_: replace(by_age.fit, series=problem.series, spec=problem.spec),
    )


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_the_sample_files_are_this_country(root):
    stored = pd.read_csv(root / "data/simulated_ages/deaths.csv").groupby("age_group").deaths.sum()
    assert stored[1:].to_numpy() == pytest.approx(COUNTRY.deaths[0].sum(axis=0)[1:], rel=0.15)


def test_both_effects_match_the_other_model(by_age):
    assert by_age.converged
    assert not by_age.warnings
    for effect, truth in COUNTRY.averted().items():
        assert median(by_age, effect) == pytest.approx(truth, rel=0.2)
    oldest = (COUNTRY.deaths[2] - COUNTRY.deaths[0])[:, -1].sum()
    assert by_age.by_age.loc[("80+", "deaths_averted_direct"), "median"] == pytest.approx(oldest, rel=0.15)


def test_the_parts_add_up_to_the_whole(by_age):
    for parts in (by_age.by_age, by_age.by_month):
        sums = parts["mean"].groupby("effect").sum()
        assert sums.to_dict() == pytest.approx(by_age.summary()["mean"][sums.index].to_dict(), rel=1e-6)


def test_national_totals_give_wider_intervals_that_hold_the_truth(by_age, same_curve):
    rough = impact(NATIONAL).summary()
    for effect, truth in COUNTRY.averted().items():
        assert rough.lower[effect] < truth < rough.upper[effect]
    spread = [(x.upper / x.lower)["deaths_averted_direct"] for x in (rough, by_age.summary())]
    assert spread[0] > spread[1]


def test_a_useless_vaccine_averts_nothing_and_one_against_death_alone_has_no_indirect_effect(same_curve):
    assert median(impact(vaccine={"first": {"lag": 0, "infection": 0}})) == pytest.approx(0, abs=1e-3)
    shield = impact(vaccine={"first": {"lag": 0, "infection": 0, "deaths": 0.8}})
    assert median(shield) == pytest.approx(median(shield, "deaths_averted_direct"))
    assert median(shield) > 1000
    assert median(shield, "infections_averted") == pytest.approx(0, abs=1)


def test_the_strongest_assumption_is_one_that_matters(by_age):
    named = {
        effect: [x["assumption"] for x in found] for effect, found in by_age.to_dict()["influences"].items()
    }
    assert named["direct"][0] == "efficacy_severe"
    assert named["total"][0] == "severity"
    assert "uptake" not in named["direct"]  # the doses are known by age


def test_a_variant_changes_the_infections_behind_the_same_deaths(by_age, same_curve):
    milder = impact(variant=("2021-05-01", 0.5, 0))
    assert median(milder, "deaths_fit") == pytest.approx(median(by_age, "deaths_fit"), rel=0.01)
    june = [x.by_month.loc[("2021-06", "infections_fit"), "median"] for x in (milder, by_age)]
    assert june[0] == pytest.approx(2 * june[1], rel=0.2)
    escaping = impact(variant=[("2021-05-01", 1, 0.8)])
    assert median(escaping, "deaths_averted_direct") < 0.8 * median(by_age, "deaths_averted_direct")


def test_admissions_are_averted_too():
    admissions = FILES["deaths"].assign(admissions=4 * FILES["deaths"].deaths).drop(columns="deaths")
    alike = {"first": {"lag": 9, "infection": 0.6, "deaths": 0.9}}
    result = impact(admissions=admissions, vaccine=alike, delays={"admissions": {"mean": 22.9, "sd": 9.1}})
    assert median(result, "admissions_averted_direct") == pytest.approx(
        4 * median(result, "deaths_averted_direct"), rel=0.1
    )
    assert len(result.plot()) == 4


def test_reasons_for_doubt_are_warned_of(same_curve):
    assert warned(impact(ifr=0.1), "unstable")
    assert warned(impact(ifr=0.001), "more infections than the population allows")
    cases = NATIONAL["deaths"].assign(new_cases=200_000).drop(columns="deaths")
    assert warned(impact(cases=cases), "fewer than the 10,400,000 confirmed cases")
    sooner = as_disease("covid-19").to_dict() | {"next_variant": {"name": "Delta", "date": "2021-05-01"}}
    assert warned(impact(disease=sooner), "runs into Delta")
    assert not warned(impact(disease=sooner, variant=("2021-05-01", 1.5, 0.1)), "runs into Delta")
    assert warned(impact(contacts=None), "mix at random")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vaccinations": None}, "no vaccinations"),
        ({"end": "2020-11-01"}, "no vaccinations"),
        ({"disease": None}, "needs `disease=NAME`"),
        ({"disease": "measles"}, "no vaccine preset for measles"),
        ({"ages": None}, "age_group,population"),
        ({"efficacy": 0.9}, "the vaccine's preset says that"),
        ({"variant": ("2021-05-01", 1, 50)}, "immune escape must be"),
        ({"variant": ("2023-05-01", 1, 0.5)}, "changes nothing"),
    ],
)
def test_what_cannot_be_estimated_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        impact(**options)


def test_a_scenario_that_changes_nothing_is_the_fit(by_age):
    result = by_age.scenario()
    assert result.summary().loc["deaths_averted"].abs().max() < 1e-3
    bands = by_age.fit.bands
    assert median(result, "deaths_fit") == pytest.approx(bands.wave[bands.kind == "fit"].sum(), rel=0.01)


class SameContacts(Country):
    """Its second copy keeps the doses, and has fewer contacts from day 250."""

    def _change(self, t, state, force, doses):
        self.__dict__["calls"] = calls = self.__dict__.get("calls", 0) + 1
        is_second = calls % 3 == 2
        return super()._change(t, state, force * (0.9 if is_second and t >= 250 else 1), doses or is_second)


def test_fewer_contacts_avert_what_they_do_in_the_other_model(by_age):
    result = by_age.scenario(contact=0.9, contact_from="2021-04-10")
    assert median(result) == pytest.approx(-SameContacts().averted()["deaths_averted"], rel=0.2)


def test_earlier_and_further_doses_avert_deaths_and_later_ones_cost_them(by_age):
    for change in ({"shift": -21}, {"speed": 2}, {"campaign": (0.5, "2021-01-01", 30)}):
        assert by_age.scenario(**change).summary().lower["deaths_averted"] > 0
    assert by_age.scenario(shift=21).summary().upper["deaths_averted"] < 0


def test_a_drifting_fit_takes_scenarios(by_age, root):
    result = by_age.fit.scenario(
        no_vaccination=True, days=0, ages=SETTING["ages"], contacts=SETTING["contacts"]
    )
    assert median(result) == pytest.approx(median(by_age))
    released = sirvfit.load(root / "tests/released/stored/drifting.nc")
    result = released.scenario(contact=0.8, contact_from=released.date_of(20))
    assert result.summary().lower["deaths_averted"] > 0
    assert warned(result, "one group")


def test_a_change_that_can_have_no_effect_is_refused(by_age):
    undosed = replace(by_age.fit, series=sirvfit.read(FILES["deaths"], by_age=True, population=1e7))
    with pytest.raises(InputError, match="`shift` can have no effect"):
        undosed.scenario(shift=10)
    with pytest.raises(InputError, match="can have no effect, since the run ends on 2021-08-01"):
        by_age.scenario(contact=0.5, contact_from="2021-09-01")
    with pytest.raises(InputError, match="keeps the"):
        by_age.scenario(vaccine="covid-19-mrna")


def test_the_folder_opens_is_reported_and_takes_scenarios(by_age, tmp_path, capsys):
    by_age.save(tmp_path, figures=True)
    assert main(["scenario", str(tmp_path), "--no-vaccination", "--json", "--out", str(tmp_path)]) == 0
    effects = json.loads(capsys.readouterr().out)["effects"]
    assert effects["deaths_averted"]["median"] == pytest.approx(median(by_age))
    opened = sirvfit.load(tmp_path)
    assert (opened.to_dict(), str(opened)) == (by_age.to_dict(), str(by_age))
    page = sirvfit.write_report(tmp_path, tmp_path).read_text()
    assert [
        x for x in ("by protecting the vaccinated", "k(t) and b(t)", "Deaths by month") if x not in page
    ] == []


def places(*names):
    return {
        kind: pd.concat(table.assign(country=name) for name in names).reset_index()
        for kind, table in NATIONAL.items()
    }


def test_many_places_resume_and_a_failure_is_a_row(tmp_path):
    files = places("Portugal", "Sweden", "Atlantis")
    options = {"ages": None, "contacts": None, "workers": 1, "out": tmp_path}
    first = impact(files, **options)
    assert first.table.status.to_dict() == {
        "Portugal": "converged",
        "Sweden": "converged",
        "Atlantis": "failed",
    }
    assert "by age is unknown" in first.table.reason["Atlantis"]
    next(tmp_path.glob("places/sweden*/impact.csv")).write_text("damaged")
    again = impact(files, **options)
    assert again.to_dict()["reused"] == 1
    assert again.table.equals(first.table)
    assert median(sirvfit.load(tmp_path)["Sweden"]) == first.table.deaths_averted["Sweden"]
    assert "Atlantis" in sirvfit.write_report(tmp_path, tmp_path).read_text()
    shutil.rmtree(next(tmp_path.glob("places/sweden*")))
    changed = impact(places("Portugal", "Atlantis"), **options, vaccine="covid-19-mrna")
    assert changed.to_dict()["reused"] == 0


def test_places_run_on_a_dask_cluster(cluster):
    cluster.add_workers(1)
    files, options = places("Portugal", "Atlantis"), {"ages": None, "contacts": None}
    there, here = impact(files, **options, scheduler=cluster.address), impact(files, **options, workers=1)
    assert median(there["Portugal"]) == pytest.approx(median(here["Portugal"]))
