"""The declared defaults against Tables 2-6, and the prices that the paper's text gives instead."""

import pytest
from hamlet import Hamlet, baseline
from pytest import approx

import ecs_village as ev
from ecs_village.model.parameters import entries

TABLE_2 = {
    "livestock.kinds.chickens.purchase_price": 400,
    "livestock.kinds.goats.purchase_price": 5_000,
    "livestock.kinds.cattle.purchase_price": 3_000,
    "livestock.kinds.buffalo.purchase_price": 10_000,
    "livestock.kinds.chickens.slaughter_price": 1_200,
    "livestock.kinds.goats.slaughter_price": 7_600,
    "livestock.kinds.buffalo.slaughter_price": 28_000,
    "livestock.kinds.buffalo.male_slaughter_price": 42_000,
    "careers.junctures.college.chance": 0.5,
    "careers.junctures.salaried_job.chance": 0.25,
    "careers.junctures.level_2.chance": 0.75,
    "careers.junctures.level_3.chance": 0.5,
    "careers.junctures.level_4.chance": 0.5,
    "livestock.kinds.chickens.eggs.price": 7,
    "livestock.kinds.cattle.milk.one_member": 135,
    "livestock.kinds.cattle.milk.two_members": 90,
    "livestock.kinds.buffalo.milk.one_member": 225,
    "livestock.kinds.buffalo.milk.two_members": 150,
    "polytunnels.harvest_income": 4_140,
    "expenses.other_living": 27,
    "expenses.other_food": 52,
    "expenses.school": 400,
    "expenses.college": 800,
    "expenses.festival": 200,
    "expenses.wedding_gift": 100_000,
    "expenses.funeral": 200_000,
    "income.labour_wage": 500,
    "income.labour_probability": 0.19,
    "income.remittance": 10_000,
}
TABLE_3 = {
    "income.salaries.abroad": 10_000,
    "income.salaries.salaried_1": 12_000,
    "income.salaries.salaried_2": 15_000,
    "income.salaries.salaried_3": 20_000,
    "income.salaries.salaried_4": 25_000,
}
TABLE_4_COLUMNS = ("planting_day", "seed_kg", "seed_cost", "fertiliser_cost", "harvest_day", "standard_yield", "price")
TABLE_4_ROWS = {
    "potato": (29, 110, 0, 627, 170, 793.1, 22),
    "maize": (57, 0.8, 0, 313, 256, 84.8, 25),
    "millet": (166, 1.2, 0, 313, 334, 104.9, 19),
    "wheat": (275, 6.4, 0, 313, 127, 55.3, 22),
    "rice": (174, 28.8, 0, 313, 342, 150.1, 20),
    "cabbage": (219, 0, 300, 1506, 15, 1017.4, 18),
    "cauliflower": (244, 0, 300, 764, 19, 610.4, 25),
}
TABLE_4 = {
    f"crops.kinds.{crop}.{column}": value
    for crop, row in TABLE_4_ROWS.items()
    for column, value in zip(TABLE_4_COLUMNS, row, strict=True)
}
TABLE_5 = {
    "food.staples_kg.maize": 0.026,
    "food.staples_kg.millet": 0.026,
    "food.staples_kg.wheat": 0.016,
    "food.staples_kg.rice": 0.304,
    "food.staples_kg.potato": 0.1,
}
TABLE_6 = {
    "food.female_needs": ((0, 0.37), (1, 0.56), (4, 0.76), (7, 0.88), (10, 0.89), (13, 0.93), (16, 1)),
    "food.male_needs": ((0, 0.37), (1, 0.56), (4, 0.76), (7, 0.88), (10, 0.98), (13, 1.10), (16, 1.29)),
}
SCENARIO = {"earthquake.enabled": False, "fertility.rate": 2.1, "crops.variability": "status_quo"}


def values(scenario):
    return {entry.key: entry.value for entry in entries(scenario.parameters)}


def departures_from_baseline(name):
    usual = values(baseline())
    return {key: value for key, value in values(ev.load_scenario(name)).items() if value != usual[key]}


@pytest.mark.parametrize("table", [TABLE_2, TABLE_3, TABLE_4, TABLE_5, TABLE_6], ids=["2", "3", "4", "5", "6"])
def test_e2_the_defaults_are_those_of_the_papers_table(table):
    defaults = values(baseline())
    assert {key: defaults[key] for key in table} == table


def test_sc_the_baseline_has_no_earthquake_fertility_of_2_1_and_todays_variability():
    assert {key: baseline().value(key) for key in SCENARIO} == SCENARIO


def test_sc1_the_earthquake_scenario_changes_nothing_else():
    assert departures_from_baseline("nepal/earthquake") == {"earthquake.enabled": True}


def test_p1_to_p6_text_prices_changes_just_the_prices_on_which_text_and_tables_disagree():
    assert departures_from_baseline("nepal/text-prices") == {
        "expenses.festival": 320,
        "livestock.kinds.chickens.slaughter_price": 1_500,
        "livestock.kinds.goats.slaughter_price": 8_800,
        "livestock.kinds.buffalo.slaughter_price": 19_875,
        "livestock.kinds.buffalo.male_slaughter_price": 26_500,
    }


def test_p1_to_p6_text_prices_are_the_ones_paid():
    village = Hamlet("Expense", "Livestock", steps=14, extends="nepal/text-prices")
    home = village.household()
    village.woman(home)
    ends = [("chickens", "male", 183), ("goats", "male", 730), ("buffalo", "female", 3_650), ("buffalo", "male", 5_110)]
    for step, (kind, sex, life_days) in enumerate(ends, start=1):
        village.animal(home, kind, sex, life_days - step)
    assert village.flows("animal_sale") == approx({1: 1_500, 2: 8_800, 3: 19_875, 4: 26_500})
    assert village.flows("festival") == {14: -320}
