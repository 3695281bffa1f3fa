"""Sc1. The earthquake strikes at the end of step 115, which is 25 April 2015."""

import datetime as dt

import pytest
from hamlet import FESTIVAL_DAYS, Hamlet, baseline, herd_lines
from pytest import approx

from ecs_village.components import Animal, Plot, Polytunnel
from ecs_village.systems.nepal.earthquake import loan_for

NOBODY_LEAVES = {"earthquake.lone_emigration": 0, "earthquake.couple_emigration": 0}
ALL_LEAVE = {"earthquake.lone_emigration": 1, "earthquake.couple_emigration": 1}
AT_ONCE = {"earthquake.date": dt.date(2015, 1, 1)}


def struck(*systems, steps, settings=None):
    return Hamlet("Earthquake", *systems, steps=steps, settings=settings, extends="nepal/earthquake")


def test_sc1_the_earthquake_strikes_once_on_25_april_2015():
    events = struck(steps=500).run()["events"]
    assert events.filter(kind="earthquake").select("step", "date").rows() == [(115, dt.date(2015, 4, 25))]


def test_sc1_the_counterfactual_has_no_earthquake_and_no_loans():
    village = Hamlet("Earthquake", steps=670, settings=ALL_LEAVE)
    home = village.household()
    village.woman(home)
    assert village.run()["events"].is_empty()
    assert village.account(home).reconstruction_loan == 0


@pytest.mark.slow
def test_sc1_five_percent_of_livestock_die_and_are_not_sold():
    village = struck(steps=1, settings=AT_ONCE | {"earthquake.spared_animals": []})
    homes = [village.household() for _ in range(40)]
    for home in homes:
        for kind in ("chickens", "goats", "cattle", "buffalo") * 8:
            village.animal(home, kind, "female", 600)
    assert village.flows("animal_sale") == {}
    assert 1 - len(village.sim.query(Animal)) / (40 * 32) == approx(0.05, abs=0.018)  # three standard errors


def test_sc1_dead_animals_are_replaced_the_next_day_at_the_households_cost():
    settings = herd_lines(goats=(2, 0)) | NOBODY_LEAVES | {"earthquake.animal_deaths": 1}
    village = struck("Household", steps=120, settings=settings)
    village.man(village.household())
    assert village.flows("animal_purchase") == {1: -10_000, 116: -10_000}


def test_sc1_half_of_those_who_live_alone_and_half_of_salaried_pairs_leave():
    village = struck(steps=1, settings=AT_ONCE | {"record.every": "never"})
    lone, pairs = [village.household() for _ in range(120)], [village.household() for _ in range(120)]
    for home in lone:
        village.woman(home)
    for home in pairs:
        village.wife(village.man(home, career="salaried_1"))
    village.run()
    assert [sum(map(village.exists, homes)) for homes in (lone, pairs)] == approx([60, 60], abs=16)


def test_sc1_only_lone_villagers_and_two_adults_with_a_salary_may_leave():
    leaves = {
        ((70, "farming"),): True,
        ((40, "farming"), (40, "salaried_3")): True,
        ((40, "farming"), (30, "abroad")): True,
        ((40, "farming"), (40, "labouring")): False,
        ((70, "farming"), (70, "pension")): False,
        ((40, "salaried_1"), (10, "school")): False,
        ((40, "salaried_1"), (40, "farming"), (10, "school")): False,
        ((40, "salaried_1"), (40, "farming"), (20, "farming")): False,
    }
    village = struck(steps=1, settings=AT_ONCE | ALL_LEAVE)
    homes = {members: village.household() for members in leaves}
    for members, home in homes.items():
        for age, career in members:
            village.man(home, age, career=career)
    village.run()
    assert {members: not village.exists(home) for members, home in homes.items()} == leaves


def test_sc1_a_household_that_leaves_takes_its_money_and_its_fields_and_animals_cease_to_exist():
    village = struck(steps=116, settings=ALL_LEAVE)
    home = village.household(cash=7_000, fields=10)
    woman = village.woman(home)
    village.animal(home, "goats", "male", 200)
    assert village.events("emigration") == [(115, woman)]
    assert village.events("death") == []
    assert village.flows("closing", home) == {115: -7_000}
    assert village.sim.query(Plot) == village.sim.query(Animal) == []


def test_sc1_standing_crops_lose_30_percent_and_cash_crops_15_percent_for_good():
    def harvests(village):
        rows = village.run()["yields"].select("year", "crop", "kg_per_ropani").rows()
        return {(year, crop): kg for year, crop, kg in rows}

    usual, shaken = harvests(Hamlet("Crop", steps=3 * 365)), harvests(struck("Crop", steps=3 * 365))
    assert len(usual) == 3 * 7
    losses = {(2015, "wheat"): 0.7, (2015, "maize"): 0.7, (2015, "potato"): 0.7 * 0.85}
    losses |= {(year, crop): 0.85 for year in (2016, 2017) for crop in ("potato", "cabbage", "cauliflower")}
    assert shaken == approx({harvest: kg * losses.get(harvest, 1) for harvest, kg in usual.items()})


@pytest.mark.parametrize(("planting_day", "factor"), [(163, 0.7), (164, 1)])
def test_sc1_a_crop_planted_by_12_june_suffers_too(planting_day, factor):
    def sales(village):
        village.woman(village.household(fields=10))
        return village.flows("crop_sale")[334]

    settings = NOBODY_LEAVES | {"crops.kinds.millet.planting_day": planting_day}
    usual = sales(Hamlet("Crop", steps=334, settings=settings))
    assert sales(struck("Crop", steps=334, settings=settings)) == approx(usual * factor)


@pytest.mark.parametrize(("spared", "factor"), [(True, 1), (False, 0.7)])
def test_sc1_that_seasons_tomatoes_are_spared_unless_switched(spared, factor):
    village = struck("Polytunnel", steps=365 + 213, settings={"earthquake.spares_tomatoes": spared})
    village.sim.spawn(Polytunnel(village.household()))
    season = dict.fromkeys(range(213, 365 + 45, 14), 4_140 * factor)
    assert village.flows("tomato_sale") == approx(dict.fromkeys([2, 16, 30, 44, 365 + 213], 4_140) | season)


def test_sc1_labouring_stops_for_three_months_and_is_then_half_as_likely_again_for_two_years():
    # At two days in three, the boom gives everyone work on every ordinary day.
    village = struck("Income", steps=950, settings={"income.labour_probability": 2 / 3})
    home = village.household()
    for _ in range(30):
        village.man(home, career="labouring")
    wages = village.flows("wage")
    step = village.sim.clock.first_step_from
    stop, boom, end = step(dt.date(2015, 4, 26)), step(dt.date(2015, 7, 26)), step(dt.date(2017, 7, 26))
    ordinary = [day for day in range(1, 951) if day % 365 not in FESTIVAL_DAYS]
    assert [day for day in ordinary if day not in wages] == list(range(stop, boom))
    assert [day for day in ordinary if wages.get(day) == 30 * 500] == [day for day in ordinary if boom <= day < end]


def test_sc1_the_loan_rises_with_the_number_of_members():
    loans = [loan_for(members, baseline().parameters.earthquake) for members in range(1, 10)]
    assert loans == [300_000] * 2 + [425_000] * 2 + [550_000] * 2 + [675_000] * 3


def test_sc1_loans_are_issued_on_25_october_2016_by_the_households_size_that_day():
    village = struck("Demography", "Finance", steps=700, settings=NOBODY_LEAVES)
    home = village.household(cash=100_000)
    village.wife(village.man(home), desires=1, gives_birth_on=600)
    changes = village.flows("reconstruction_loan", column="reconstruction_change")
    assert {village.sim.clock.date_of(step): loan for step, loan in changes.items()} == {dt.date(2016, 10, 25): 425_000}
    assert village.flows("reconstruction_loan") == {}
    assert village.flows("repayment") == approx({365 + 305: -425_000 / 60, 365 + 335: -425_000 / 60})
    assert village.run()["summary"]["debt_days"].item() == 0


def test_sc1_an_independent_son_takes_no_loan_of_his_own():
    village = struck(steps=663)
    home = village.household()
    son = village.son(village.couple(home)[1], 25, cash=0)
    village.run()
    assert [village.account(holder).reconstruction_loan for holder in (home, son)] == [425_000, 0]
