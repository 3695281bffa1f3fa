"""Living standards in the Malawi village. In `village`, a dollar buys 18,000 kcal and a man needs 75,000 a month."""

import pickle

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from malawi_villages import MAN, NO_WORK, baseline, entity, home, synthetic, village
from polars.testing import assert_frame_equal

import ecs_village as ev
from ecs_village.components.livelihoods import Drivers, Month
from ecs_village.model.prices import Prices
from ecs_village.systems.malawi import SeasonSystem, release_household
from ecs_village.systems.malawi.indicators import INCOME
from ecs_village.systems.malawi.welfare import basket_cost
from ecs_village.systems.welfare import STATISTICS

A_MONTHS_GRAIN = 75_000 / 18_000
SAVER = home(capital=1_000)
"""With no work and no land, he buys exactly his need out of his savings."""


def welfare(*homes, steps=12, values=None):
    return village(*homes, steps=steps, values=NO_WORK | (values or {})).run()["welfare"]


@pytest.mark.slow
def test_the_table_has_nepals_columns_and_types():
    nepal = ev.Simulation(ev.load_scenario("nepal/baseline").override({"steps": 2})).run()["welfare"]
    assert welfare(SAVER, steps=1).schema == nepal.schema == welfare(SAVER, steps=0).schema


def test_a_yearly_record_covers_all_the_months_since_the_last():
    rows = welfare(SAVER, steps=21, values={"record.every": "year", "spending.per_person": 0.5})
    months = np.array([7, 12, 2])  # June to December, a whole year, and what is left
    assert rows["step"].to_list() == [7, 19, 21]
    assert rows["years"].to_numpy() == pytest.approx(months / 12)
    assert rows["food"].to_numpy() == pytest.approx(months * A_MONTHS_GRAIN)
    for name in ("consumption", "real_consumption"):
        assert rows[name].to_numpy() == pytest.approx(months * (A_MONTHS_GRAIN + 0.5))
    for name, value in {"people": 1, "income": 0, "food_met": 1, "out_of_school": 0, "poverty_line": 80}.items():
        assert rows[name].to_list() == pytest.approx([value] * 3, abs=1e-9)


def test_the_statistics_count_people():
    homes = SAVER, home(people=(MAN,) * 3, capital=30)  # 50 for the one, and 10 each for the three
    values = NO_WORK | {"welfare.poverty_line": 40, "network.asked_for_food": 0, "record.every": "never"}
    found = village(*homes, values=values).run()["summary"].select(*STATISTICS).row(0, named=True)
    assert found == pytest.approx(
        {
            **{"consumption": 20, "poor": 0.75, "poverty_gap": 0.75 * 0.75, "food_met": 80 / 200, "out_of_school": 0},
            **{"consumption_gini": 0.75 * 0.25 * 40 / 20, "consumption_ratio": 5},
            **{"food_share_poorest": 1, "food_share_richest": 1},
        }
    )


def test_own_food_is_consumption_and_income_once_at_its_market_price():
    results = village(home(plots=[0.3]), values=NO_WORK | {"market.farm_gate": 0.5}).run()
    both = results["months"].join(results["welfare"], on="step").filter(pl.col("produced_kcal") > 200_000)
    assert both.height and (both["bought_kcal"] == 0).all()
    assert both["consumption"].to_numpy() == pytest.approx(1.15 * A_MONTHS_GRAIN)
    assert both["income"].to_numpy() == pytest.approx(both["produce_sales"].to_numpy() + 1.15 * A_MONTHS_GRAIN)
    assert (both["food_met"] == 1).all()


def test_a_gift_of_food_is_the_consumption_and_income_of_whoever_eats_it():
    results = village(home("non_farm"), home(people=[("male", 70)]), steps=1).run()
    (_, old_man), rows = results["months"].iter_rows(named=True), results["welfare"]
    assert old_man["borrowed_kcal"] == pytest.approx(2_100 * 30)
    assert rows["consumption"].to_list() == pytest.approx([1.15 * A_MONTHS_GRAIN, 2_100 * 30 / 18_000])
    assert rows["income"][1] == pytest.approx(2_100 * 30 / 18_000)


def test_money_that_an_inefficient_market_loses_is_not_consumed():
    assert welfare(SAVER, steps=1, values={"market.efficiency": 0.5})["food"].item() == pytest.approx(A_MONTHS_GRAIN)


def test_a_transfer_is_income_and_a_charge_is_not_consumption():
    class Policy(ev.System):
        def process(self, sim):
            sim.ledger.book(entity(sim, 0), "policy", 7 if sim.clock.step == 1 else -20)

    sim = village(SAVER, steps=2, values=NO_WORK | {"food.appetite": 1})
    sim.add_system(Policy(), before="AccessSystem")
    results = sim.run()
    assert results["months"]["other_spending"].to_list() == [0, 20]
    assert results["welfare"]["income"].to_list() == pytest.approx([7, 0], abs=1e-9)
    assert results["welfare"]["consumption"].to_list() == pytest.approx([A_MONTHS_GRAIN] * 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "cost"),
    [
        ({"market.foods.grains.price": 0.6}, 3 * A_MONTHS_GRAIN + 0.5),
        ({"spending.per_person": 2}, A_MONTHS_GRAIN + 2),
        ({"market.price_trend": 0.2}, 1.2 * A_MONTHS_GRAIN + 0.5),
    ],
)
def test_dearer_goods_raise_what_is_spent_and_not_what_is_consumed(change, cost):
    sim = village(SAVER, steps=13, values=NO_WORK | {"spending.per_person": 0.5})
    sim.step(12)
    rows = sim.fork(change).run()["welfare"]
    assert rows["consumption"].to_list() == pytest.approx([A_MONTHS_GRAIN + 0.5] * 12 + [cost])
    assert rows["real_consumption"].to_list() == pytest.approx([A_MONTHS_GRAIN + 0.5] * 13)
    assert rows["basket_cost"].n_unique() == 1


@pytest.mark.slow
def test_inflation_of_every_price_and_wage_leaves_real_consumption_alone():
    class Inflation(ev.System):
        parameter_groups = {"prices": Prices}

        def process(self, sim):
            pass

    def run(inflation):
        sim = village(home("non_farm"), steps=13, values={"spending": {"per_person": 0.5, "of_income": 0.2}})
        sim.add_system(Inflation())
        return sim.fork({"prices.inflation": inflation}).run()["welfare"].row(-1, named=True)

    steady, doubled = run(0), run(1)
    assert doubled["consumption"] == pytest.approx(2 * steady["consumption"])
    assert doubled["real_consumption"] == pytest.approx(steady["real_consumption"])


def test_a_table_that_doubles_every_price_halves_what_other_spending_buys():
    foods = baseline().parameters.market.foods
    table = pl.DataFrame({"year": [2010], **{name: [2 * food.price] for name, food in foods.items()}})
    row = welfare(SAVER, steps=1, values={"market.prices": table, "spending.of_savings": 0.01}).row(0, named=True)
    assert row["consumption"] == pytest.approx(2 * A_MONTHS_GRAIN + 10)
    assert row["real_consumption"] == pytest.approx(A_MONTHS_GRAIN + 5)


def test_the_basket_follows_the_opening_prices_and_nothing_else():
    usual = baseline().parameters
    prices = {f"market.foods.{name}.price": 2 * food.price for name, food in usual.market.foods.items()}
    doubled = baseline().override(prices | {"spending.per_person": 1}).parameters
    assert basket_cost(doubled) == pytest.approx(2 * basket_cost(usual))
    for sim in (synthetic(steps=2, seed=2), synthetic(steps=2, seed=3, rainfall__mean_mm=300)):
        assert set(sim.run()["welfare"]["basket_cost"]) == {basket_cost(usual)}


@pytest.mark.slow
@settings(max_examples=5, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000), storage=st.sampled_from([0, 6]), steps=st.integers(8, 30))
def test_the_table_agrees_with_the_months_and_the_summary_at_any_interval(seed, storage, steps):
    values = {"seed": seed, "steps": steps, "food__storage_months": storage, "growth__rate": 0.1}
    monthly, yearly, never = (synthetic(**values, record__every=one).run() for one in ("step", "year", "never"))
    assert monthly["summary"].equals(yearly["summary"]) and monthly["summary"].equals(never["summary"])

    rows, months = monthly["welfare"], monthly["months"]
    assert_frame_equal(*(one.select("step", "household", "people") for one in (rows, months)), check_dtypes=False)
    assert rows.join(monthly["households"], on=["step", "household", "key"]).height == rows.height
    met = (months["eaten_kcal"] / months["need_kcal"]).clip(0, 1)
    assert rows["food_met"].to_numpy() == pytest.approx(met.to_numpy())
    assert (rows["consumption"] - rows["food"]).to_numpy() == pytest.approx(months["other_spending"].to_numpy())
    in_kind = rows["income"] - months.select(pl.sum_horizontal(INCOME)).to_series()
    assert (in_kind > -1e-9).all() and (in_kind < rows["food"] + 1e-9).all()

    ends = yearly["welfare"]["step"].unique().sort()
    totals = (
        pl.col("consumption", "income", "food", "real_consumption").sum(),
        (pl.col("people") * pl.col("years")).sum(),
    )
    summed, recorded = (
        table.with_columns(step=ends.gather(ends.search_sorted(table["step"])))
        .group_by("step", "household", maintain_order=True)
        .agg(*totals)
        for table in (rows, yearly["welfare"])
    )
    assert_frame_equal(summed, recorded)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "months"),
    [({"before": "SeasonSystem"}, 2), ({"before": "MealSystem"}, 2), ({"after": "MealSystem"}, 3), ({}, 3)],
)
def test_a_household_that_leaves_is_counted_for_the_months_in_which_it_ate(place, months):
    class Leaves(ev.System):
        def process(self, sim):
            if sim.clock.step == 3:
                release_household(sim, household := entity(sim, 0))
                sim.despawn(household)

    sim = village(SAVER, SAVER, steps=7, values=NO_WORK | {"record.every": "year"})
    sim.add_system(Leaves(), **place)
    rows = sim.run()["welfare"]
    assert rows["people"].to_list() == pytest.approx([months / 7, 1])
    assert rows["consumption"].to_list() == pytest.approx([months * A_MONTHS_GRAIN, 7 * A_MONTHS_GRAIN])
    assert rows["food_met"].to_list() == pytest.approx([1, 1])


def test_a_schedule_of_ones_own_is_measured():
    class DearSeason(SeasonSystem):
        def process(self, sim):
            super().process(sim)
            sim.single(Drivers).prices *= sim.clock.step

    class SchoolMeals(ev.System):
        def process(self, sim):
            sim.single(Month).eaten += 18_000

    sim = village(SAVER, steps=3, values=NO_WORK)
    sim.replace_system("SeasonSystem", DearSeason())
    for name in ("FoodSecuritySystem", "IndicatorSystem", "LivelihoodSystem", "GrowthSystem"):
        sim.remove_system(name)
    sim.add_system(SchoolMeals())
    rows = sim.run()["welfare"]
    assert rows["consumption"].to_list() == pytest.approx([step * (A_MONTHS_GRAIN + 1) for step in (1, 2, 3)])
    assert rows["real_consumption"].to_list() == pytest.approx([A_MONTHS_GRAIN + 1] * 3)
    assert rows["income"].to_list() == pytest.approx([1, 2, 3])


@pytest.mark.slow
def test_looking_forking_and_saving_part_way_count_nothing_twice():
    whole, sim = synthetic(record__every="year").run(), synthetic(record__every="year")
    sim.step(10)
    assert sim.results()["welfare"].equals(synthetic(steps=10, record__every="year").run()["welfare"])
    for one in (sim.fork(), pickle.loads(pickle.dumps(sim)), sim):
        assert all(one.run()[name].equals(whole[name]) for name in ("welfare", "summary"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ageing", "cash-transfer", "v0.1"])
def test_the_measuring_parameters_change_nothing_else_in_any_scenario(name):
    scenario = ev.load_scenario(f"malawi/{name}").override({"steps": 14, "village.households": 20})
    usual = ev.Simulation(scenario).run()
    other = ev.Simulation(scenario.override({"welfare": {"poverty_line": 0, "elasticity": 3}})).run()
    assert {table for table in usual if not usual[table].equals(other[table])} == {"welfare", "summary"}
    assert usual["summary"].drop("poor", "poverty_gap").equals(other["summary"].drop("poor", "poverty_gap"))
    assert usual["months"].join(usual["welfare"], on=["step", "household"], how="anti").is_empty()


HEADS = [
    ("female head", [("female", 40, "head"), ("male", 45, "spouse")]),
    ("male head", [("male", 30, "head"), ("female", 60, "parent")]),
    ("female head", [("male", 50, "head", False), ("female", 45, "spouse"), ("male", 20, "child")]),
    ("male head", [("female", 60, None), ("male", 18, None)]),
    ("female head", [("female", 30, None), ("male", 17, None)]),
    ("male head", [("male", 16, None), ("female", 12, None)]),
]
"""Each household's group, and its members' sex, age, relation to the head and, if they are away, residence."""


@pytest.fixture(scope="module")
def surveyed():
    rows = [
        {"household": number, "sex": sex, "age": age, "relation": relation, "resident": not away}
        for number, (_, members) in enumerate(HEADS)
        for sex, age, relation, *away in members
    ]
    scenario = baseline().override({"steps": 2, "village.survey.people": pl.DataFrame(rows)})
    return [ev.Simulation(one).run() for one in (scenario.override({"work.ganyu_wage": 1}), scenario)]


def groups(*results):
    rows = ev.impact(*results, by="female_head", measures=["cash"])["households"]
    return rows.sort("household")["group"].to_list()


def as_stored_by_release_0_2(results, folder):
    results.write(folder)
    for path in folder.rglob("*.parquet"):
        if "people" in str(path.relative_to(folder)):
            pl.read_parquet(path.read_bytes()).drop("listed_relation").write_parquet(path)
    return ev.read_results(folder)


@pytest.mark.slow
def test_the_head_is_the_surveys_or_else_the_eldest_man(surveyed):
    assert groups(*surveyed) == [group for group, _ in HEADS]


@pytest.mark.slow
def test_older_results_of_a_synthetic_village_give_the_same_heads(tmp_path):
    new = [synthetic(steps=2, work__ganyu_wage=wage).run() for wage in (1, 0.1)]
    old = [as_stored_by_release_0_2(one, tmp_path / str(number)) for number, one in enumerate(new)]
    assert groups(*old) == groups(*new) and set(groups(*new)) == {"female head", "male head"}


@pytest.mark.slow
def test_older_results_of_a_survey_refuse_only_that_grouping(surveyed, tmp_path):
    old = [as_stored_by_release_0_2(one, tmp_path / str(number)) for number, one in enumerate(surveyed)]
    assert ev.impact(*old, by="size")["groups"].equals(ev.impact(*surveyed, by="size")["groups"])
    for pair in (old, (surveyed[0], old[1])):
        with pytest.raises(ev.ResultsError, match="did not record whom the survey lists"):
            groups(*pair)
