import pytest

from sirvfit import InputError


@pytest.fixture
def vaccinated(daily, write, table):
    def vaccinated(values, header="people_fully_vaccinated", **options):
        return daily([3] * len(values), vaccinations=write(table(values, header), "v.csv"), **options)

    return vaccinated


def test_gaps_are_interpolated_and_the_last_total_is_held(vaccinated):
    series = vaccinated([0, "", None, 300, 400, ""])
    assert series.vaccinated.tolist() == [0, 100, 200, 300, 400, 400]
    assert any("interpolated" in note and "2021-03-02 to 2021-03-03" in note for note in series.notes)


def test_nothing_after_the_end_is_interpolated_towards(vaccinated):
    assert vaccinated([0, 100, "", "", 9000], end="2021-03-04").vaccinated.tolist() == [0, 100, 100, 100]


def test_the_days_before_the_window_are_kept(vaccinated):
    series = vaccinated(range(0, 1000, 10), start="2021-05-20")
    assert series.vaccinated_before.tolist() == list(range(200, 800, 10))


def test_a_late_first_report_is_led_up_to(vaccinated):
    assert vaccinated(["", "", "", 200, 300, 400]).vaccinated.tolist() == [0, 0, 100, 200, 300, 400]


def test_totals_above_the_population_are_capped_with_a_note(vaccinated):
    series = vaccinated([0, 600, 1200], population=1000)
    assert series.vaccinated.tolist() == [0, 600, 1000]
    assert any("capped" in note and "1,200" in note for note in series.notes)


@pytest.mark.parametrize("slip", [20, 20000])
def test_a_slip_costs_one_report(vaccinated, slip):
    assert vaccinated([0, 100, 150, slip, 250, 300]).vaccinated.tolist() == [0, 100, 150, 200, 250, 300]


@pytest.mark.parametrize(("dose", "expected"), [(None, [0, 5]), (1, [0, 50])])
def test_second_doses_count_unless_first_are_asked_for(vaccinated, dose, expected):
    header = "total_vaccinations,people_vaccinated,people_fully_vaccinated"
    assert vaccinated(["0,0,0", "55,50,5"], header, dose=dose).vaccinated.tolist() == expected


def test_daily_numbers_are_added_up(vaccinated):
    assert vaccinated([0, 50, 20], "new_vaccinated").vaccinated.tolist() == [0, 50, 70]


def test_shares_of_the_population_are_refused(vaccinated):
    with pytest.raises(InputError, match="per head"):
        vaccinated([0.1, 0.5, 1.2], "people_fully_vaccinated_per_hundred")
