"""The bundled model's daily economy against the Mesa peer, whose rules were written separately from the paper."""

from functools import cache
from itertools import cycle, pairwise

import polars as pl
import pytest
from mesa_peer import copy_village, economy_only, largest_difference, recorded_balances

import ecs_village as ev
from ecs_village.components import Career, Stage

CHANGED = {
    "crops.variability": "high",
    "crops.yield_multiplier": 0.9,
    "crops.smoothing": 0.4,
    "crops.memory_years": 4,
    "crops.oxen_hire": 300,
    "expenses.festival": 320,
    "expenses.other_food": 60,
    "expenses.school": 550,
    "finance.forecast_days": 500,
    "finance.forecast_labour_share": 0.9,
    "finance.interest_rate": 0.1,
    "finance.villagers_pay_interest": False,
    "food.eaten_away": 0.3,
    "food.most_meat_portions": 4,
    "income.labour_probability": 0.3,
    "income.labour_wage": 450,
    "livestock.kinds.buffalo.male_slaughter_price": 26_500,
    "livestock.kinds.chickens.eggs.laying_days": 45,
    "polytunnels.harvest_interval_days": 10,
}
RUNS = {
    "fifteen years": {"seed": 1, "population.households": 7},
    "more bovines": {"seed": 3, "steps": 4 * 365, "livestock.groups.bovines.base": 1},
    "every career": {"seed": 2, "steps": 2 * 365},
    "small fields": {"seed": 5, "steps": 2 * 365, "crops.field_ropani": 0.15},
    "changed parameters": {"seed": 4, "steps": 3 * 365, **CHANGED},
}


@cache
def run_both(name):
    simulation = ev.Simulation(economy_only().override(RUNS[name]))
    if name == "every career":  # few villages start with a pensioner or a senior post
        for (_, (career,)), stage in zip(simulation.query(Career), cycle(Stage)):
            career.stage = stage
    village = copy_village(simulation)
    village.run_model()
    return village, simulation.run()


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_every_account_agrees_to_the_rupee_at_every_month_end(name):
    village, results = run_both(name)
    ours = recorded_balances(results)
    assert len({step for step, _ in ours}) == 12 * village.last_step // 365
    assert ours.keys() == village.balances.keys()
    for step, account in sorted(ours):
        expected = pytest.approx(tuple(village.balances[step, account]), abs=0.5)
        assert tuple(ours[step, account]) == expected, f"cash, debt and meat of account {account} on step {step}"


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_each_compared_run_has_borrowing_interest_and_repayment(name):
    assert categories(run_both(name)[1]) >= {"borrowing", "interest", "repayment"}


def test_meat_rises_and_falls_through_every_number_of_portions_in_the_compared_runs():
    changes = set()
    for name in RUNS:
        for _, account in run_both(name)[1]["accounts"].sort("step").group_by("account"):
            changes.update(pairwise(account["meat_portions"]))
    assert {after for before, after in changes if after > before} >= {1, 2, 3}
    assert {after for before, after in changes if after < before} >= {0, 1, 2}


def test_the_compared_runs_have_family_support_and_every_other_flow():
    assert set().union(*(categories(run_both(name)[1]) for name in RUNS)) >= {
        *(
            "transfer",
            "salary",
            "wage",
            "pension",
            "remittance",
            "food",
            "meat",
            "other_living",
            "education",
            "festival",
        ),
        *("feed", "eggs", "milk", "animal_sale", "animal_purchase"),
        *("crop_sale", "crop_input", "oxen_hire", "tomato_sale", "polytunnel_input"),
    }


@pytest.mark.slow
@pytest.mark.parametrize("balance", ["cash", "debt"])
def test_the_benchmarks_comparison_sees_a_stray_sum(balance):
    simulation = ev.Simulation(economy_only().override({"steps": 31}))
    village = copy_village(simulation)
    village.run_model()
    at, before = next(iter(village.balances.items()))
    village.balances[at] = before._replace(**{balance: getattr(before, balance) + 2})
    assert largest_difference(village, simulation.run()) == pytest.approx(2, abs=0.001)


def categories(results):
    moved = (pl.col("amount") != 0) | (pl.col("debt_change") != 0)
    return set(results["ledger"].filter(moved)["category"])
