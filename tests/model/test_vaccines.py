import pytest

from sirvfit import InputError, Spec
from sirvfit.model.diseases import as_disease
from sirvfit.model.vaccines import as_vaccine, preset_names


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_cites_its_figures_and_survives_being_stored(name):
    vaccine = as_vaccine(name)
    assert vaccine.name == name
    assert all(len(stage.source) > 20 for stage in vaccine.stages.values())
    assert as_vaccine(vaccine.to_dict()) == vaccine


def test_what_a_file_leaves_out_is_like_what_it_gives():
    vaccine = as_vaccine(
        {"first": {"lag": 10, "infection": 0.4, "deaths": 0.7}, "booster": {"lag": 0, "infection": 0.9}}
    )
    assert vaccine.protection("admissions") == vaccine.protection("deaths") == [0, 0.7, 0.7, 0.7, 0.9, 0.9]
    assert vaccine.protection("cases") == [0, 0.4, 0.4, 0.4, 0.9, 0.9]


@pytest.mark.parametrize(
    ("vaccine", "message"),
    [
        ("covid19-mrna", "did you mean 'covid-19-mrna'"),
        ({"second": {"lag": 7, "infection": 0.8}}, r"needs the table \[first\]"),
        ({"first": {"lag": 7, "infection": 80}}, "a share from 0 to 1"),
        (
            {"first": {"lag": 7, "infection": {"dist": "normal", "mean": 0.8, "sd": 0.1}}},
            "a share from 0 to 1",
        ),
        ({"first": {"lag": 7, "infection": 0.8, "death": 0.9}}, "did you mean 'deaths'"),
        ({"first": {"infection": 0.8}}, "needs the days lag"),
    ],
)
def test_a_faulty_vaccine_is_refused(vaccine, message):
    with pytest.raises(InputError, match=message):
        as_vaccine(vaccine)


def test_a_diseases_risks_by_age_are_stored_with_a_model():
    stored = Spec(**Spec(disease="covid-19").to_dict()).disease.history
    assert stored.risk_by_year("deaths")[[70, 80]] == pytest.approx([0.025, 0.085])  # table 3 of Levin et al.


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"by_age": {"deaths": {"percent": {"0-59": 0.1}}}}, "age 60 is in no group"),
        ({"by_age": {"deaths": {"percent": {"0-59": 0.1, "60+": 500}}}}, "from 0 to 100"),
        ({"immunity": {"years": 3}}, "takes days"),
    ],
)
def test_a_faulty_natural_history_is_refused(part, message):
    with pytest.raises(InputError, match=message):
        as_disease(as_disease("ebola").to_dict() | part)
