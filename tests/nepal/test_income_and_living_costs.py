"""P1 and S2, with P7's remittances."""

import pytest
from hamlet import FESTIVAL_DAYS, MONTH_STARTS, WOMANS_FOOD, Hamlet, turning
from pytest import approx

from ecs_village.components import Remittance

SATURDAYS = range(3, 366, 7)


def one_earner(career, steps=365, settings=None):
    village = Hamlet("Income", "Expense", steps=steps, settings=settings)
    village.woman(village.household(), 30, career=career)
    return village


def test_p1_salaries_are_paid_at_table_3s_rates_at_the_end_of_each_month():
    rates = {"abroad": 10_000, "salaried_1": 12_000, "salaried_2": 15_000, "salaried_3": 20_000, "salaried_4": 25_000}
    village = Hamlet("Income", steps=365)
    homes = {career: village.household() for career in rates}
    for career, home in homes.items():
        village.man(home, career=career)
    month_ends = [*(day - 1 for day in MONTH_STARTS[1:]), 365]
    for career, home in homes.items():
        assert village.flows("salary", home) == dict.fromkeys(month_ends, rates[career])


def test_p1_a_pension_of_10_000_is_paid_on_the_first_of_each_month():
    assert one_earner("pension").flows("pension") == dict.fromkeys(MONTH_STARTS, 10_000)


def test_p1_farmers_pupils_and_permanent_migrants_bring_in_nothing():
    village = Hamlet("Income", steps=60)
    home = village.household()
    for career in ("preschool", "school", "college", "farming", "migrated"):
        village.man(home, career=career)
    village.run()
    assert village.account(home).cash == 0


def test_p1_a_labourer_earns_500_a_day_and_never_on_a_festival():
    wages = one_earner("labouring", settings={"income.labour_probability": 1}).flows("wage")
    assert wages == {day: 500 for day in range(1, 366) if day not in FESTIVAL_DAYS}


def test_p1_each_labourer_finds_work_on_19_percent_of_ordinary_days():
    village = Hamlet("Income", steps=365)
    home = village.household()
    for _ in range(30):
        village.man(home, career="labouring")
    wages = village.flows("wage").values()
    assert sum(wages) / 500 / (30 * (365 - 23)) == approx(0.19, abs=0.012)  # three standard errors
    assert max(wages) < 30 * 500


def test_p1_a_villager_spends_27_a_day_on_other_living_costs():
    assert one_earner("farming", steps=10).flows("other_living") == dict.fromkeys(range(1, 11), -27)


def test_p1_a_villager_spends_200_on_each_of_23_festival_days():
    assert len(FESTIVAL_DAYS) == 23
    assert one_earner("farming").flows("festival") == dict.fromkeys(FESTIVAL_DAYS, -200)


@pytest.mark.parametrize(("career", "fees"), [("school", 400), ("college", 800)])
def test_p1_fees_are_paid_on_the_first_of_each_month(career, fees):
    assert one_earner(career, steps=60).flows("education") == {1: -fees, 32: -fees, 60: -fees}


def test_p1_a_child_in_pre_school_pays_no_fees():
    assert one_earner("preschool", steps=32).flows("education") == {}


def test_p1_someone_abroad_or_migrated_costs_nothing():
    village = Hamlet("Expense", steps=30)
    home = village.household()
    village.man(home, career="abroad")
    village.man(home, career="migrated")
    village.account(home).meat_portions = 3
    village.run()
    assert village.account(home).cash == 0


def test_p7_a_designated_household_is_sent_10_000_on_the_first_of_each_month():
    village = Hamlet("Income", steps=60)
    home, other = village.household(), village.household()
    village.sim.add(home, Remittance())
    assert village.flows("remittance", home) == {1: 10_000, 32: 10_000, 60: 10_000}
    assert village.flows("remittance", other) == {}


def test_s2_an_adult_woman_eats_table_5_every_day():
    assert one_earner("farming", steps=14).flows("food") == approx(dict.fromkeys(range(1, 15), -61.776))


@pytest.mark.parametrize(
    ("sex", "needs"),
    [("woman", [0.37, 0.56, 0.76, 0.88, 0.89, 0.93, 1]), ("man", [0.37, 0.56, 0.76, 0.88, 0.98, 1.10, 1.29])],
)
def test_s2_food_rises_through_table_6_on_each_bands_first_birthday(sex, needs):
    village = Hamlet("Expense", steps=2)
    homes = {birthday: village.household() for birthday in (1, 4, 7, 10, 13, 16)}
    for birthday, home in homes.items():
        getattr(village, sex)(home, turning(birthday, on=2), career="farming")
    for home, before, after in zip(homes.values(), needs[:-1], needs[1:], strict=True):
        assert village.flows("food", home) == approx({1: -WOMANS_FOOD * before, 2: -WOMANS_FOOD * after})


@pytest.mark.parametrize("career", ["school", "college", "salaried_1", "salaried_4"])
def test_s2_pupils_and_the_salaried_eat_half_at_home_except_on_saturdays_and_festivals(career):
    at_home = {*SATURDAYS, *FESTIVAL_DAYS}
    expected = {day: -WOMANS_FOOD * (1 if day in at_home else 0.5) for day in range(1, 32)}
    assert one_earner(career, steps=31).flows("food") == approx(expected)


def test_s2_a_labourer_eats_half_at_home_on_just_the_days_of_work():
    village = one_earner("labouring", steps=100)
    worked = village.flows("wage")
    assert 0 < len(worked) < 100
    assert village.flows("food") == approx({day: -WOMANS_FOOD * (0.5 if day in worked else 1) for day in range(1, 101)})


def test_s2_a_pensioner_eats_every_meal_at_home():
    assert one_earner("pension", steps=7).flows("food") == approx(dict.fromkeys(range(1, 8), -WOMANS_FOOD))


def test_s2_meat_is_paid_for_on_sundays_at_each_controllers_own_number_of_portions():
    village = Hamlet("Expense", steps=14)
    home = village.household()
    _, mother = village.couple(home)
    village.daughter(mother, 8)
    son = village.son(mother, 25, cash=0)
    village.wife(son)
    village.account(home).meat_portions = 3
    village.account(son).meat_portions = 1
    assert village.flows("meat", home) == approx(dict.fromkeys([4, 11], -3 * 102 * (1.29 + 1 + 0.88)))
    assert village.flows("meat", son) == approx(dict.fromkeys([4, 11], -102 * (1.29 + 1)))


def test_s2_meat_costs_more_once_a_child_enters_the_next_band():
    village = Hamlet("Expense", steps=14)
    home = village.household()
    village.man(home, turning(16, on=8))
    village.account(home).meat_portions = 1
    assert village.flows("meat") == approx({4: -102 * 1.10, 11: -102 * 1.29})
