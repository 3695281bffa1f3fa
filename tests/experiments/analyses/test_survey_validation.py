from pathlib import Path

import polars as pl
import pytest
from formula_models import as_yaml, luck, with_accounts
from hamlet import WOMANS_FOOD, Hamlet
from pytest import approx

import ecs_village as ev
from ecs_village.experiments.validation import read_survey
from ecs_village.systems.nepal.budget import village_budget

GRAIN_EATEN = 0.65 + 0.494 + 0.352 + 6.08
"""Table 5 without potatoes and other foods."""


def budget(hamlet):
    sides = village_budget(hamlet.run(), hamlet.sim.parameters)
    return [{name: total for name, total in sides[side].items() if abs(total) > 0.1} for side in sides]


def test_a_grain_is_left_out_of_sales_and_seed_but_potatoes_are_not():
    hamlet = Hamlet("Crop", steps=365)
    home = hamlet.household(fields=9, paddies=2)
    hamlet.woman(home)
    hamlet.animal(home, "cattle", "male", 1000)
    hamlet.fields(home, 40)
    results, (income, spent) = hamlet.run(), budget(hamlet)
    sown, reaped = dict(results["plantings"].select("crop", "fields").rows()), results["yields"]
    assert sown["potato"] and sown["rice"] and sown["maize"]
    prices = {"potato": 22, "cabbage": 18, "cauliflower": 25}
    harvests = reaped.select("crop", "fields", "kg_per_ropani").rows()
    assert income == approx({"cash_crops": sum(n / 2 * kg * prices.get(crop, 0) for crop, n, kg in harvests)}, abs=0.1)
    per_ropani = {"potato": 110 * 22 + 627, "cabbage": 300 + 1506, "cauliflower": 300 + 764}  # Table 4
    assert spent == approx({"livelihoods": sum(n / 2 * per_ropani.get(crop, 313) for crop, n in sown.items())}, abs=0.1)


def test_a_and_c_grain_and_two_thirds_of_meat_are_left_out_of_food():
    hamlet = Hamlet("Expense", steps=7)
    home = hamlet.household()
    hamlet.woman(home, 25)
    hamlet.account(home).meat_portions = 3
    income, spent = budget(hamlet)
    assert income == approx({"livestock": -2 * 102})
    assert spent == approx({"food": 7 * (WOMANS_FOOD - GRAIN_EATEN) + 102, "other_living": 7 * 27}, abs=0.1)


def test_a_and_b_feed_and_two_thirds_of_new_animals_are_left_out_of_livestock():
    hamlet = Hamlet("Livestock", steps=5)
    home = hamlet.household()
    hamlet.woman(home)
    hamlet.animal(home, "goats", "male", hamlet.sim.parameters.livestock.kinds["goats"].male_life_days - 2)
    assert hamlet.flows("feed")
    assert budget(hamlet) == [approx({"livestock": 7600 - 5000 * 2 / 3}), approx({"livelihoods": 5000 / 3})]


@pytest.mark.slow
def test_a_whole_villages_budget_balances_with_its_ledger_but_for_grain(ran):
    settings = {"replicates": 2, "population.households": 4, "fertility.rate": 2.1}
    scenario = ev.load_scenario("nepal/validation").override(settings)
    table, expected = ev.validate(scenario), 0
    price = {"maize": 25, "millet": 19, "wheat": 22, "rice": 20}
    seed_kg = {"maize": 0.8, "millet": 1.2, "wheat": 6.4, "rice": 28.8}
    for job in ran:
        results = ev.Simulation(scenario, seed=job.seed).run()
        ledger = results["ledger"].filter(pl.col("step") > 0)
        flow = dict(ledger.group_by("category").agg(pl.col("amount").sum()).rows())
        net = sum(total for name, total in flow.items() if name not in ("borrowing", "repayment", "closing"))
        sold = sum(r["fields"] / 2 * r["kg_per_ropani"] * price.get(r["crop"], 0) for r in results["yields"].to_dicts())
        sown = results["plantings"].filter(pl.col("crop").is_in(list(price))).select("crop", "fields").rows()
        seed = sum(fields / 2 * seed_kg[crop] * price[crop] for crop, fields in sown)
        expected += (net - sold + seed - flow["feed"] - flow["food"] * GRAIN_EATEN / WOMANS_FOOD) / 2
    income, spent = (table.filter(side=side)["mean"].sum() for side in ("income", "expenditure"))
    assert income - spent == approx(expected, abs=1)


def test_another_models_budget_is_its_ledgers_first_year_over_every_arm(ran):
    scenario = with_accounts(steps=5, replicates=4, vary={"z": [1, 2]})
    table = ev.validate(scenario, {"Pay": 2000, "food": 1501})
    rows = {row[1]: row for row in table.rows()}
    assert rows["pay"] == ("income", "pay", 1500, 1000, 2000, 2000, True)
    assert rows["food"] == ("expenditure", "food", 1500, 1500, 1500, 1501, False)
    assert not {"opening", "borrowing"} & set(rows)
    bets = [round(100 * luck(job.seed)[0]) for job in ran]
    side, bets = ("income", bets) if sum(bets) > 0 else ("expenditure", [-bet for bet in bets])
    assert min(bets) < 0 < max(bets)
    assert rows["gamble"] == (side, "gamble", sum(bets) / 8, min(bets), max(bets), None, None)


def test_a_category_on_both_sides_is_reported_on_each(ran):
    class Farm(ev.Observer):
        def budget(self, tables, parameters):
            return {"income": {"Goats": 0.1 + 0.2}, "expenditure": {"Goats": 5}}

    table = ev.validate(with_accounts(Farm, replicates=2), {"goats income": 0.3})
    assert table.select("category", "mean", "in_range").rows() == [
        ("goats_income", 0.3, True),
        ("goats_expenditure", 5, None),
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("s.csv", b"food,1094757\nother_living,52.5\nTotal,1094809.5"),
        ("s.csv", b'\xef\xbb\xbfCategory,Total (NPR 2014)\r\nFood,"1,094,757"\r\n\r\n,\r\nOther living, 52.5,\r\n'),
        ("s.csv", b'Namsa survey\n# by us, 2015\ncategory,total\nfood,"10,94,757"\nother-living,52.5\n'),
        ("s.csv", b"sep=;\ncategory;total\nfood;1 094 757\nother_living;52.5\n"),
        ("s.csv", b"food;1.094.757\nother_living;52,5\n"),
        ("s.txt", "Namsa, Dolakha, Nepal\nfood\t1,094,757\nother_living\t52.5\n".encode("utf-16")),
        ("s.YML", b"Food: 1,094,757  # with meat\nother living: 5.25e1\n"),
        ("s.json", b'{"food": 1094757, "other_living": "52.5"}'),
    ],
)
def test_a_survey_is_read_as_people_save_it(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    totals = {category: total for category, (total, _) in read_survey(tmp_path / name)[0].items()}
    assert totals == {"food": 1_094_757, "other_living": 52.5}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text", "message", "runs"),
    [
        ("s.csv", "food,900,000\n", "s.csv:1: expected a category and its total", 0),
        ("s.csv", "pay;5\nfood;900.000\n", "s.csv:2: .* thousands or a decimal", 0),
        ("s.csv", "pay\t5\nfood\t900.000\n", "s.csv:2: .* thousands or a decimal", 0),
        ("s.csv", "food,1\nFood,2\n", "s.csv:2: .* repeated", 0),
        ("s.csv", "category,total\n", "no totals", 0),
        ("s.xlsx", "PK\x03\x04", "is damaged", 0),
        ("s.yaml", "- 900\n", "a category and its total", 0),
        ("s.csv", "food,Rs 900\npay,5\n", 's.csv:1: "food" needs its total', 2),
        ("s.csv", "category,total\nfood,\npay,5\n", 's.csv:2: "food" needs its total', 2),
        ("s.yaml", "food: -900\n", "spending as a positive number", 2),
        ("s.yaml", "pay: 1\nfoods: 900\n", 's.yaml:2: .* Did you mean "food"', 2),
        ("s.yaml", "rent: 900\n", 'none of the first 20 runs has "rent"', 20),
    ],
)
def test_a_faulty_survey_is_refused_early(ran, tmp_path, name, text, message, runs):
    (tmp_path / name).write_text(text)
    with pytest.raises(ev.VillageError, match=message):
        ev.validate(with_accounts(replicates=500), tmp_path / name)
    assert len(ran) == runs


ACCOUNTS = """
model: {step: year, parameters: "formula_models:Knobs", setup: ["formula_models:OneHome"]}
systems: ["formula_models:Flows"]
steps: 1
replicates: 2
"""


def test_the_command_sets_the_survey_beside_the_model(command):
    Path("s.yaml").write_text(ACCOUNTS)
    Path("survey.csv").write_text("food,1500\npay,999\n")
    code, said = command("validate s.yaml --survey survey.csv")
    assert code == 0 and "food 1,500 1,500 1,500 1,500 true" in said and "pay 1,000 1,000 1,000 999 false" in said
    assert "in_range" not in command("validate s.yaml")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("s.yaml --survey none.csv", 'there is no file "none.csv"'),
        ("s.yaml --set replicates=1", "one run has no range"),
        ("moneyless.yaml", "has no accounts"),
    ],
)
def test_the_command_refuses_a_mistake(command, line, message):
    Path("s.yaml").write_text(ACCOUNTS)
    Path("moneyless.yaml").write_text(as_yaml("Linear", "replicates: 2"))
    code, said = command(f"validate {line}")
    assert code == 2 and message in said


def test_a_model_with_no_accounts_is_refused_after_one_run(command, ran):
    Path("moneyless.yaml").write_text(as_yaml("Linear", "replicates: 200"))
    assert command("validate moneyless.yaml")[0] == 2 and len(ran) == 1
