"""Whole villages of `nepal/adaptive`: what must always hold of them, and how they compare with real households."""

import datetime as dt
import pickle

import check_adaptive
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from villages import assert_same_tables

import ecs_village as ev
from ecs_village.systems.nepal.adaptive.coping import WAYS

pytestmark = pytest.mark.slow

JOINABLE = [
    *("earthquake", "second-earthquake", "drought", "inflation", "illness", "livestock-disease", "insurance"),
    *("cash-transfer", "microcredit", "distress-sales", "neighbour-lending", "open-population", "food-security"),
]
NO_INCOME = {
    **dict.fromkeys(("crops.yield_multiplier", "polytunnels.harvest_income", "income.labour_probability"), 0),
    **dict.fromkeys(("income.pension", "income.remittance_factor"), 0),
    "income.salaries": dict.fromkeys(("abroad", *(f"salaried_{level}" for level in range(1, 5))), 0),
}


def hard_times(*others, households=4, steps=1500, **values):
    """A village whose income stops in its second month."""
    scenario = {
        "extends": ["nepal/adaptive", *(f"nepal/{name}" for name in others)],
        "changes": [{"from": dt.date(2015, 2, 1), "set": NO_INCOME}],
    }
    return ev.load_scenario(scenario).override({"steps": steps, "population.households": households, **values})


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    others=st.lists(st.sampled_from(JOINABLE), max_size=4, unique=True).filter(
        lambda names: not {"open-population", "food-security"} <= set(names)
    ),
    order=st.lists(st.sampled_from(WAYS), unique=True),
    seed=st.integers(0, 1000),
)
def test_money_people_animals_and_land_balance(others, order, seed):
    values = {"coping.order": order, "credit.grace_months": 3, "expenses.other_living": 90, "record.every": "year"}
    scenario = hard_times(*others, households=3, **values)
    results = ev.Simulation(scenario, seed=seed, check=True).run()
    assert_same_tables(results, ev.Simulation(scenario, seed=seed).run())  # a checked run has no quiet days
    flows = results["ledger"].select(pl.col("amount", "debt_change").sum()).row(0)
    assert flows == results["summary"].select("village_cash", "village_loans").row(0)
    assert results["welfare"].filter(~pl.col("food_met").is_between(0.4999, 1) | (pl.col("food") < 0)).is_empty()


def test_five_years_without_income_bring_hunger_and_not_endless_debt():
    results = ev.Simulation(hard_times(households=14, steps=5 * 365), seed=1).run()
    last_year = results["welfare"].filter(pl.col("step") > 4 * 365)
    assert last_year["food_met"].mean() < 0.95
    assert last_year["out_of_school"].max() > 0
    assert {"animal_sale", "land", "default"} <= set(results["events"]["kind"])
    assert results["households"]["debt"].max() < 1_000_000


def test_a_fork_and_a_checkpoint_continue_as_the_run_does():
    scenario = hard_times(**{"expenses.other_living": 90})
    whole, sim = ev.Simulation(scenario).run(), ev.Simulation(scenario)
    sim.step(1000)
    for copy in (sim.fork(), pickle.loads(pickle.dumps(sim))):
        assert_same_tables(copy.run(), whole)


def test_the_defaults_are_the_first_of_the_accepted_sets():
    default, sets = ev.load_scenario("nepal/adaptive"), ev.load_scenario("nepal/adaptive-uncertainty").uncertainty
    assert {key: values[0] for key, values in sets.items()} == {key: default.value(key) for key in sets}


def test_the_papers_households_miss_the_ranges():
    gini, *_ = check_adaptive.inequality(check_adaptive.Villages("nepal/baseline", (1, 2)))
    assert not gini.is_met
