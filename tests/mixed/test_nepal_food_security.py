"""Malawi's scores of the Nepal village."""

import pytest
from hamlet import WOMANS_FOOD, Hamlet
from polars.testing import assert_frame_equal

import ecs_village as ev
from ecs_village.components import Harvests
from ecs_village.components.budgets import Ration
from ecs_village.systems.mixed.food_security import OpeningFoodSupply

SCORING = ("Finance", "NepalFoodSupply", "FoodSecurity", "ScoreKeeper")


def scored(*systems, steps=31, **values):
    return Hamlet(*systems, *SCORING, steps=steps, settings=values, extends="nepal/food-security")


def scores(village, **maize_kg):
    OpeningFoodSupply().process(village.sim)
    for _, (harvests,) in village.sim.query(Harvests):
        harvests.kg = maize_kg
    return village.run()["household_food_security"]


def test_availability_is_a_years_harvest_against_the_residents_need():
    """At 40, a man needs 2,500 kcal a day and a woman 2,000."""
    village = scored()
    home = village.household()
    village.couple(home, 40)
    village.man(home, 30, career="abroad")
    assert scores(village, maize=146)["availability"].item() == pytest.approx(100 * 146 * 3_600 / (4_500 * 365))


@pytest.mark.parametrize(("borrowed", "access"), [(0, 100), (0.25, 75), (3, 0)])
def test_access_is_the_share_of_the_months_food_that_needed_no_new_debt(borrowed, access):
    village = scored(steps=31 + 28)
    home = village.household(debt=50_000)
    village.woman(home, 30)
    village.sim.ledger.book(home, "food", -borrowed * 31 * WOMANS_FOOD)
    table = scores(village)
    assert table["access"].to_list() == pytest.approx([access, 100], abs=0.01)
    assert village.run()["summary"]["food_access"].item() == pytest.approx((access + 100) / 2, abs=0.01)


@pytest.mark.parametrize(("borrowed", "access"), [(0, 60), (0.25, 35)])
def test_food_that_a_household_goes_without_is_not_accessible(borrowed, access):
    village = scored()
    home = village.household()
    village.woman(home, 30)
    village.sim.add(home, Ration(0.6))
    village.sim.ledger.book(home, "food", -borrowed * 31 * WOMANS_FOOD)
    assert scores(village)["access"].item() == pytest.approx(access, abs=0.01)


def test_a_sons_borrowing_counts_against_his_household():
    village = scored()
    home = village.household()
    son = village.son(village.widow(home, 30), 14, career="abroad", cash=0)
    village.sim.ledger.book(son, "food", -0.5 * 31 * WOMANS_FOOD)
    assert scores(village)["access"].item() == pytest.approx(50, abs=0.01)


def test_a_steady_harvest_is_as_stable_in_short_months_as_in_long_ones():
    """A CV of 0.03 would score 0, and the lengths of the months vary by more."""
    variation = {"food_security.production_variation": "between_months", "food_security.worst_cv": [0.03, 0.5, 0.5]}

    def stability(**values):
        village = scored(steps=90, **variation | values)
        village.woman(village.household(), 30)
        return scores(village, maize=100)["stability"].to_list()

    assert stability() == pytest.approx(stability(**{"food_security.worst_cv": [10, 0.5, 0.5]}))


def test_scoring_changes_nothing_in_the_village():
    values = {"steps": 125, "population.households": 2, "earthquake.enabled": True, "record.every": "month"}
    plain, mixed = (
        ev.Simulation(ev.load_scenario(name).override(values)).run()
        for name in ("nepal/baseline", "nepal/food-security")
    )
    assert len(mixed["food_security"]) == 4
    for table in ("households", "villagers", "ledger", "events"):
        assert_frame_equal(plain[table], mixed[table], check_exact=True)
