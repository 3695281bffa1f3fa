"""The money that depends on each of a village's values, and the figures that a short run is judged by."""

import polars as pl
import pytest
from real_households import HOUSEHOLDS, NOBODY_DIES_OR_MARRIES, child, couple, surveyed

import ecs_village as ev
from ecs_village.commands.check import trial

NO_ANIMALS = dict.fromkeys(("chickens", "goats", "cattle", "buffalo"), 0)
FIFTY_HECTARES = 980  # ropani, in whole fields of 10


def village(people=None, values=None, keys=None, **farm):
    home = {"household": "A", "land_ropani": 10, "paddy_ropani": 0, "polytunnels": 0, "remittance": 0, **NO_ANIMALS}
    people = people or couple(40, 36, career="farming")
    return surveyed(people, [home | farm], 1, NOBODY_DIES_OR_MARRIES | (values or {}), **(keys or {}))


def money(scenario):
    values = scenario.observer().place_values(ev.Simulation(scenario))
    return {value.key: value.money for value in values if value.applies}


def figures(scenario):
    return {figure.name: figure for figure in trial(scenario)}


def flags(scenario):
    return {name for name, figure in figures(scenario).items() if figure.is_flagged}


def test_the_money_follows_from_the_villages_people_fields_and_animals():
    values = {"crops.kinds.cabbage": None, "crops.kinds.cauliflower": None}
    values |= {f"food.staples_kg.{crop}": None for crop in ("maize", "millet", "wheat")}
    found = money(village(couple(40, 36, career="labouring"), values))
    rations = (1 + 1.29) * 365
    assert found["welfare.poverty_line"] == 2 * 42_800
    assert found["expenses.other_food"] == pytest.approx(rations * 52)
    assert found["income.labour_wage"] == pytest.approx(2 * 500 * 0.19 * (365 - 23))
    assert found["crops.kinds.potato.standard_yield"] == pytest.approx(10 * 793.1 * 22)
    assert found["crops.kinds.potato.price"] == pytest.approx((10 * (793.1 + 110) + rations * 0.1) * 22)
    assert found["crops.oxen_hire"] == 2 * 20 * 425
    goats = money(village(goats=4))["livestock.kinds.goats.slaughter_price"]
    assert goats == pytest.approx(4 * 365 / (730 - 112) * 7600)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "needed"),
    [
        ("livestock.kinds.buffalo.purchase_price", {"buffalo": 1}),
        ("crops.kinds.rice.standard_yield", {"paddy_ropani": 2}),
        ("polytunnels.harvest_income", {"polytunnels": 1}),
        ("population.farms.ropani_per_adult", {"land_ropani": None}),
        ("earthquake.loans", {"values": {"earthquake.enabled": True}}),
    ],
)
def test_a_value_is_listed_only_where_the_village_has_a_use_for_it(key, needed):
    assert key not in money(village()) and key in money(village(**needed))


def test_a_salary_that_nobody_has_yet_is_listed_unless_nobody_can_come_to_have_it():
    assert money(village())["income.salaries.abroad"] == 0
    assert "income.salaries.abroad" not in money(village(values={"careers.junctures.go_abroad.chance": 0}))


@pytest.mark.slow
def test_a_village_with_budgets_passes_and_dear_food_is_flagged_although_it_adapts():
    adaptive = ev.load_scenario("nepal/adaptive")
    assert flags(adaptive) == set()
    assert "Diet" in flags(adaptive.override({"expenses.other_food": 5 * 52, "population.households": 2}))


@pytest.mark.slow
def test_a_household_with_nothing_is_hungry_and_lives_on_unpaid_bills():
    destitute = village(couple(70, 66, career="farming"), keys={"extends": "nepal/adaptive"}, land_ropani=0, cash=0)
    assert {"Hunger", "Unpaid bills", "Income"} <= flags(destitute)


def test_without_a_budget_its_debts_run_away_and_its_sons_owe_money():
    sons = [child(f"son {n}", "M", 22 + n, career="farming") for n in range(6)]
    assert {"Debt", "Largest debt", "Sons in debt"} <= flags(
        village([*couple(55, 50, career="farming"), *sons], cash=0, land_ropani=0)
    )


@pytest.mark.slow
def test_fifty_hectares_are_too_much_for_two_adults_only_if_they_are_cropped():
    one_crop = {f"crops.kinds.{crop}.ratio": 0 for crop in ("cabbage", "cauliflower")}
    found = figures(village(values=one_crop | {"crops.field_ropani": 10}, land_ropani=FIFTY_HECTARES))
    # Wheat has one of the 98 fields, and is never in the ground together with millet and potato.
    assert found["Land for each adult"].value == 97 * 10 / 2
    assert found["Land for each adult"].measured == "as much as 24.7 ha under crops, in 1 household (A)"
    assert all(found[name].is_flagged for name in ("Land for each adult", "Cash", "Income", "Crops"))
    fallow = one_crop | {"crops.kinds.potato.ratio": 0, "crops.field_ropani": 10}
    assert "Land for each adult" not in flags(village(values=fallow, land_ropani=FIFTY_HECTARES))


def test_a_household_of_children_is_named():
    figure = figures(village(HOUSEHOLDS["child-headed"]))["Households of children"]
    assert (figure.is_flagged, figure.measured) == (True, "1 household (A)")


def test_a_village_that_dies_out_is_flagged():
    tables = {f"mortality.{sex}.table": [[0, 1], [41, 1], [41.001, 0]] for sex in ("female", "male")}
    figure = figures(village(couple(40, 40), tables))["Population"]
    assert (figure.is_flagged, figure.measured) == (True, "it went from 2 to 0")


def test_the_limit_of_labour_ends_the_flag_on_land():
    values = {"crops.workable_per_adult": "1 ha", "crops.field_ropani": 10}
    assert "Land for each adult" not in flags(village(values=values, land_ropani=FIFTY_HECTARES))


@pytest.mark.slow
def test_the_crops_are_compared_with_the_surveys():
    harvests = pl.DataFrame({"household": "A", "crop": ["maize", "potato"], "land_ropani": [8.0, 2.0]})
    values = {"population.survey.crops": harvests}
    assert "Crops" in flags(village(values=values | {"crops.choice": "needs_first"}))
    assert figures(village(values=values | {"crops.choice": "surveyed"}))["Crops"].value < 0.05


@pytest.mark.slow
def test_poverty_is_flagged_only_if_nearly_everyone_is_poor():
    everyone, nobody = (figures(village(values={"welfare.poverty_line": line}))["Poverty"] for line in (1e7, 1))
    assert (everyone.is_flagged, everyone.measured) == (True, "100% of people are below the poverty line")
    assert (nobody.is_flagged, nobody.value) == (False, 0)


def test_a_kept_crop_that_is_no_staple_is_noted_while_nobody_grows_a_staple():
    def notes(sold_kg=60, values=None, **keys):
        harvest = {"household": "A", "crop": ["aman_rice"], "land_ropani": 8.0, "harvest_kg": 100, "sold_kg": sold_kg}
        table = {"file": pl.DataFrame(harvest | {"price": 20, "harvest_month": 11}), **keys}
        scenario = village(values={"population.survey.crops": table, "crops.choice": "surveyed", **(values or {})})
        return [note for note in scenario.notes() if "food.staples_kg" in note]

    [note] = notes()
    assert "food.staples_kg: rice, potato," in note and "aman_rice (40% kept)" in note
    assert not notes(sold_kg=90)
    assert not notes(codes={"crop": {"aman_rice": "rice"}})
    assert not notes(values={"food.staples_kg.aman_rice": 0.3})
