"""What must hold on every day of every run."""

from itertools import product

import polars as pl
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from villages import DAILY_CHECKS, EVENTFUL, audited_run, baseline, check_no_balance_is_negative, village

import ecs_village as ev

pytestmark = pytest.mark.slow

COMBINATIONS = [
    {"earthquake.enabled": quake, "fertility.rate": rate, "crops.variability": variability}
    for quake, rate, variability in product((False, True), (1.6, 2.1), ("status_quo", "high"))
]


@pytest.fixture(scope="module")
def runs():
    """Sixteen short, eventful runs, two seeds for each combination; and the paper's village at full length."""
    short = [audited_run(village(600, 5, EVENTFUL | values), seed) for seed, values in enumerate(COMBINATIONS * 2)]
    return [*short, audited_run(baseline().override({"earthquake.enabled": True}), seed=1)]


def test_the_runs_meet_every_kind_of_event_and_flow(runs):
    kinds = {kind for results in runs for kind in results["events"]["kind"].unique()}
    assert kinds >= {"birth", "death", "marriage", "immigration", "emigration", "fission", "dissolution", "earthquake"}
    categories = {category for results in runs for category in results["ledger"]["category"].unique()}
    assert categories >= {
        *("opening", "salary", "wage", "remittance", "food", "meat", "other_living", "education", "festival"),
        *("funeral", "wedding", "feed", "eggs", "milk", "animal_sale", "animal_purchase", "crop_sale", "crop_input"),
        *("oxen_hire", "tomato_sale", "polytunnel_input", "house", "transfer", "borrowing", "repayment", "interest"),
        *("write_off", "closing"),
    }


@pytest.mark.parametrize("check", DAILY_CHECKS, ids=lambda check: check.__name__.removeprefix("check_"))
def test_in_every_run(runs, check):
    for results in runs:
        check(results)


def test_fifteen_years_of_dates_skip_29_february(runs):
    days = runs[-1]["households"].select("step", pl.col("date").cast(pl.String)).unique().sort("step")
    assert days["step"].to_list() == list(range(5476))
    assert days["date"].gather([0, 1, 365 + 59, 365 + 60, 5475]).to_list() == [
        *("2014-12-31", "2015-01-01", "2016-02-28", "2016-03-01", "2029-12-31")
    ]


def test_living_costs_are_charged_for_each_resident_through_all_fifteen_years(runs):
    """On a day when nobody comes or goes, the residents at its end are those who were charged."""
    results = runs[-1]
    quiet = ~pl.col("step").is_in([0, *results["events"]["step"]])
    residents = results["villagers"].filter(quiet, "resident").group_by("step").len().sort("step")
    charged = results["ledger"].filter(quiet, category="other_living").group_by("step").agg(pl.col("amount").sum())
    assert residents["step"].max() > 5_000
    assert charged.sort("step").rows() == [(step, -27 * count) for step, count in residents.rows()]


ODD_VALUES = {
    "population.households": [1, 2],
    "fertility.rate": [0, 10],
    "finance.interest_rate": [0, 2],
    "finance.forecast_days": [7, 730],
    "finance.villagers_pay_interest": [False],
    "income.labour_probability": [0, 1],
    "income.labour_wage": [0, 0.001, 1e6],
    "expenses.other_living": [0, 1 / 3, 1e4],
    "expenses.funeral": [0, 1e7],
    "expenses.wedding_gift": [0, 1e7],
    "expenses.festival_days": [[], [1, 1, 2, 365]],
    "food.meat_portion": [0],
    "crops.yield_multiplier": [0, 10],
    "households.adult_age": [1, 120],
    "households.house_cost": [0],
    "households.viable_farm_ropani": [0, 1000],
    "mortality.male.background": [1],
    "mortality.female.background": [1],
    "earthquake.date": ["2015-01-01"],
    "earthquake.animal_deaths": [1],
    "earthquake.lone_emigration": [1],
    "earthquake.loan_delay_days": [0],
    "earthquake.instalments": [1],
}


@settings(
    max_examples=20,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(
    seed=st.integers(0, 2**63 - 1),
    odd=st.fixed_dictionaries({}, optional={key: st.sampled_from(values) for key, values in ODD_VALUES.items()}),
)
def test_the_invariants_hold_at_the_ends_of_the_parameters_ranges(seed, odd):
    results = audited_run(village(200, 3, EVENTFUL | {"earthquake.enabled": True} | odd), seed)
    for check in DAILY_CHECKS:
        check(results)


def test_the_largest_amount_allowed_leaves_no_cash_negative():
    widowers = {"expenses.funeral": 1e9, "mortality.female.table": [[0, 1], [0.1, 0]]}
    results = ev.Simulation(village(3, 30, widowers)).run()
    assert results["accounts"]["debt"].max() > 9e8
    check_no_balance_is_negative(results)


@pytest.mark.parametrize("every", ["step", "month", "never"])
def test_a_village_that_dies_out_finishes_cleanly(tmp_path, every):
    doomed = {f"mortality.{sex}.table": [[0, 1], [0.1, 0]] for sex in ("female", "male")}
    results = ev.Simulation(village(400, 3, doomed | {"earthquake.enabled": True, "record.every": every})).run()
    summary = results["summary"].row(0, named=True)
    assert [summary[name] for name in ("population", "households", "household_cash", "household_loans")] == [0] * 4
    assert summary["mean_household_size"] is summary["gini"] is None
    assert len(results["events"].filter(kind="dissolution")) >= 3
    for check in DAILY_CHECKS if every == "step" else ():
        check(results)
    results.write(tmp_path)
    assert ev.read_results(tmp_path) == results
