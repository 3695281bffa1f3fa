"""P2-P6. An animal that is `age_days` old at the start reaches the age A on step A - age_days."""

from collections import Counter

import polars as pl
import pytest
from hamlet import Hamlet
from pytest import approx

from ecs_village.components import Animal


def keeping(kind, sex, age_days, *, steps, members=3, number=1):
    village = Hamlet("Livestock", "Demography", steps=steps)
    home = village.household()
    for _ in range(members):
        village.woman(home)
    for _ in range(number):
        village.animal(home, kind, sex, age_days)
    return village, home


@pytest.mark.parametrize(
    ("kind", "sex", "cost"),
    [
        pytest.param("chickens", "female", 0.032 * 25 + 0.032 * 19 + 0.010 * 22, id="p2"),
        pytest.param("goats", "male", 0.025 * 25 + 0.025 * 19, id="p3"),
        pytest.param("cattle", "female", 0.24 * 25 + 0.24 * 19, id="p4"),
        pytest.param("cattle", "male", 0.24 * 25 + 0.24 * 19, id="p5"),
        pytest.param("buffalo", "female", 0.28 * 25 + 0.28 * 19, id="p6"),
    ],
)
def test_p2_to_p6_feed_is_bought_daily_at_market_prices(kind, sex, cost):
    village, _ = keeping(kind, sex, 600, steps=3)
    assert village.flows("feed") == approx({1: -cost, 2: -cost, 3: -cost})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "sex", "life_days", "sale", "purchase", "bought_at"),
    [
        pytest.param("chickens", "male", 183, 1_200, 400, 14, id="p2-cock"),
        pytest.param("chickens", "female", 1_825, 1_200, 400, 14, id="p2-hen"),
        pytest.param("goats", "female", 2 * 365, 7_600, 5_000, 112, id="p3-nanny"),
        pytest.param("goats", "male", 2 * 365, 7_600, 5_000, 112, id="p3-billy"),
        pytest.param("cattle", "female", 18 * 365, 0, 3_000, 548, id="p4-cow"),
        pytest.param("cattle", "male", 18 * 365, 0, 3_000, 548, id="p5-ox"),
        pytest.param("buffalo", "female", 10 * 365, 28_000, 10_000, 548, id="p6-female"),
        pytest.param("buffalo", "male", 14 * 365, 42_000, 10_000, 548, id="p6-male"),
    ],
)
def test_p2_to_p6_an_animal_is_replaced_at_the_end_of_its_life(kind, sex, life_days, sale, purchase, bought_at):
    village, home = keeping(kind, sex, life_days - 2, steps=4)
    assert village.flows("animal_sale") == ({2: sale} if sale else {})
    assert village.flows("animal_purchase") == {2: -purchase}
    assert [(animal.kind, animal.born) for animal in village.herd(home)] == [(kind, 2 - bought_at)]
    feed = village.flows("feed")
    assert feed == approx(dict.fromkeys([1, 2, 3, 4], feed[1]))


def test_p2_a_hen_lays_for_30_days_from_six_months_old_and_then_rests_for_91():
    village, _ = keeping("chickens", "female", 183 - 10, steps=200)
    assert village.flows("eggs") == dict.fromkeys([*range(10, 40), *range(40 + 91, 70 + 91)], 7)


def test_p2_a_cock_lays_nothing():
    village, _ = keeping("chickens", "male", 180, steps=10)
    assert village.flows("eggs") == {}


def test_p2_a_slaughtered_hen_lays_no_more():
    # Her next spell would begin at 183 + 14 x 121 = 1,877 days old, and no chick is old enough by then.
    village, _ = keeping("chickens", "female", 1_820, steps=100)
    assert village.flows("eggs") == {}


@pytest.mark.parametrize(("kind", "life_days"), [("chickens", 183), ("goats", 730)])
def test_p2_p3_a_replacement_chick_or_goat_is_of_random_sex(kind, life_days):
    village, home = keeping(kind, "male", life_days - 1, steps=1, number=100)
    village.run()
    assert sum(animal.sex == "female" for animal in village.herd(home)) == approx(50, abs=15)


def test_p3_a_female_goat_gives_birth_at_329_and_612_days_old():
    village, _ = keeping("goats", "female", 320, steps=400)
    sales = village.flows("animal_sale")
    assert set(sales) == {329 - 320, 612 - 320}
    assert set(sales.values()) <= {5_000, 10_000, 15_000}


def test_p3_litters_are_of_one_two_or_three_kids_in_the_papers_shares():
    village = Hamlet("Livestock", steps=1)
    for _ in range(500):
        village.animal(village.household(), "goats", "female", 328)
    sales = Counter(village.run()["ledger"].filter(pl.col("category") == "animal_sale")["amount"])
    assert set(sales) == {5_000, 10_000, 15_000}
    assert sales[5_000] / 500 == approx(0.622, abs=0.065)  # three standard errors
    assert sales[10_000] / 500 == approx(0.333, abs=0.065)
    assert sales[15_000] / 500 == approx(0.044, abs=0.028)


def test_p3_p5_p6_males_give_neither_young_nor_milk():
    village, home = keeping("goats", "male", 328, steps=5, members=1)
    village.animal(home, "cattle", "male", 912)
    village.animal(home, "buffalo", "male", 1_641)
    assert village.flows("animal_sale") == village.flows("milk") == {}


@pytest.mark.parametrize(
    ("kind", "ages", "price"),
    [
        pytest.param("cattle", [913, 1461, 2009, 2557, 3105, 3653, 4201], 3_000, id="p4"),
        pytest.param("buffalo", [1642, 2220, 2798, 3376], 10_000, id="p6"),
    ],
)
def test_p4_p6_one_calf_is_born_and_sold_at_each_of_the_papers_ages(kind, ages, price):
    village = Hamlet("Livestock", steps=len(ages) + 3)
    home = village.household()
    for step, age in enumerate(ages, start=2):
        village.animal(home, kind, "female", age - step)
    assert village.flows("animal_sale") == dict.fromkeys(range(2, len(ages) + 2), price)


def test_p4_a_cow_gives_milk_from_calving_until_two_months_before_the_next():
    village, _ = keeping("cattle", "female", 900, steps=570, members=1)
    ages = [*range(913, 1461 - 61), *range(1461, 1471)]
    assert village.flows("milk") == {age - 900: 135 for age in ages}


def test_p4_a_cow_gives_no_milk_once_she_is_4688_days_old():
    village, _ = keeping("cattle", "female", 4_685, steps=10, members=1)
    assert village.flows("milk") == {1: 135, 2: 135}


@pytest.mark.parametrize(("kind", "prices"), [("cattle", [135, 90, 0]), ("buffalo", [225, 150, 0])])
def test_p4_p6_only_households_of_one_or_two_have_milk_to_sell(kind, prices):
    villages = [keeping(kind, "female", 1_700, steps=1, members=members)[0] for members in (1, 2, 3)]
    assert [village.flows("milk").get(1, 0) for village in villages] == prices


def test_p4_milk_sales_follow_the_households_size_from_the_next_day():
    village, home = keeping("cattle", "female", 1_000, steps=6, members=1)
    village.woman(home, dies_on=2)
    village.woman(home, dies_on=4)
    assert village.flows("milk") == {3: 90, 4: 90, 5: 135, 6: 135}


def test_p4_a_calf_is_sold_once_though_the_household_changes_that_day():
    village, home = keeping("cattle", "female", 913 - 2, steps=4, members=1)
    village.woman(home, dies_on=2)
    assert village.flows("animal_sale") == {2: 3_000}


@pytest.mark.parametrize(("kind", "age_days"), [("cattle", 6_569), ("buffalo", 3_649)])
def test_p4_p6_a_female_is_replaced_by_a_female(kind, age_days):
    village, _ = keeping(kind, "female", age_days, steps=1, number=10)
    village.run()
    assert {(animal.sex, animal.born) for _, (animal,) in village.sim.query(Animal)} == {("female", 1 - 548)}


def test_p5_an_ox_is_replaced_by_an_ox():
    village, home = keeping("cattle", "male", 6_569, steps=1, number=10)
    village.run()
    assert {(animal.sex, animal.born) for animal in village.herd(home)} == {("male", 1 - 548)}


def test_p6_a_buffalo_gives_milk_from_calving_until_three_months_before_the_next():
    village, _ = keeping("buffalo", "female", 1_640, steps=585, members=1)
    ages = [*range(1642, 2220 - 91), *range(2220, 2226)]
    assert village.flows("milk") == {age - 1_640: 225 for age in ages}


def test_p6_a_buffalo_goes_dry_three_months_before_her_slaughter():
    village, _ = keeping("buffalo", "female", 3_650 - 91 - 3, steps=100, members=1)
    assert village.flows("milk") == {1: 225, 2: 225}
