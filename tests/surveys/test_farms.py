"""Farms that fit their families: the limit of labour, surveyed mixes, several harvests, seasonal prices and stores."""

from math import ceil

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from real_households import NOBODY_DIES_OR_MARRIES, couple, notes_of, person, surveyed
from villages import check_ledger_sums_to_balances, flows

import ecs_village as ev
from ecs_village.components import Animal, CropStrategy, Household, Plot
from ecs_village.components.farming import CropMix
from ecs_village.figures.saving import data_of, specification
from ecs_village.systems.nepal import CropSystem, actions, figures
from ecs_village.systems.nepal.fission import found_household
from ecs_village.systems.nepal.mixes import apportion

NO_ANIMALS = dict.fromkeys(("chickens", "goats", "cattle", "buffalo"), 0)
FARM = {"household": "A", "land_ropani": 10, "cash": 1e6, "debt": 0, "polytunnels": 0, "remittance": 0} | NO_ANIMALS
PLAIN = NOBODY_DIES_OR_MARRIES | {
    "crops.oxen_hire": 0,
    "food.staples_kg": {"maize": 0.5, "millet": None, "wheat": None, "rice": None, "potato": None},
    **{f"crops.{kind}_half_yield_years.status_quo": 1e6 for kind in ("subsistence", "cash")},
}
APRIL_15, JUNE_15, OCTOBER_15 = 105, 166, 288
LEAN = [1.5, 1.5, 1.5, 1, 1, 0.5, 0.5, 0.5, 1, 1, 1, 1]
WOMAN = [person("ma", "F", 40, career="farming")]


def harvest(crop, ropani, month, kg=None, price=10, household="A", **others):
    row = {"household": household, "crop": crop, "land_ropani": ropani, "harvest_month": month}
    return row | {"harvest_kg": 100 * ropani if kg is None else kg, "price": price, **others}


def exact_yields(*crops):
    return {"crops.yields": pl.DataFrame({"year": range(2005, 2020), **dict.fromkeys(crops, 100.0)})}


def farm(harvests, values=None, steps=365, people=None, homes=None, **keys):
    own = {"population.survey.crops": pl.DataFrame(harvests), "crops.choice": "surveyed"} if harvests else {}
    return surveyed(
        people or couple(40, 36, career="farming"), homes or [FARM], steps, PLAIN | own | (values or {}), **keys
    )


def run(*arguments, **keys):
    return ev.Simulation(farm(*arguments, **keys), check=True).run()


def cropped(results):
    """The fields that are under crops on each day."""
    return results["land_use"].select(pl.sum_horizontal(pl.col("^.*_fields$"))).to_series()


def test_two_adults_work_no_more_than_twice_the_limit():
    sim = ev.Simulation(farm(None, {"crops.workable_per_adult": 1.5}), check=True)
    assert sum(sim.single(CropStrategy).fields.values()) == 6  # 2 adults x 1.5 ropani, in fields of 0.5
    assert 0 < cropped(sim.run()).max() <= 6 < cropped(run(None)).max()


def test_an_adult_who_is_away_works_no_land():
    people = [person("pa", "M", 30, "ma", career="abroad"), person("ma", "F", 26)]
    sim = ev.Simulation(farm(None, {"crops.workable_per_adult": 1.5}, people=people))
    assert sum(sim.single(CropStrategy).fields.values()) == 3


def test_crops_that_were_sown_by_more_hands_count_against_the_limit():
    harvests = [harvest("maize", 2, 4), harvest("beans", 2, 6)]  # sown in December and in February
    sim = ev.Simulation(farm(harvests, {"crops.workable_per_adult": 2}))
    actions.die(sim, sim.single(Household).members[0])
    assert sim.run()["plantings"].filter(crop="beans")["fields"].to_list() == [0]


def test_a_household_keeps_its_surveyed_mix_with_two_harvests_on_one_field():
    harvests = [harvest("maize", 8, 4), harvest("maize", 5, 10), harvest("Piri piri", 2, 6, price=40)]
    results = run(harvests, exact_yields("maize", "piri_piri"), steps=730)
    year = {APRIL_15: 8 * 100 * 10, JUNE_15: 2 * 100 * 40, OCTOBER_15: 5 * 100 * 10}
    assert flows(results, "crop_sale") == pytest.approx(year | {day + 365: sale for day, sale in year.items()})


def test_two_overlapping_seasons_of_one_crop_are_harvested_apart():
    results = run([harvest("maize", 6, 4), harvest("maize", 3, 6)], exact_yields("maize"))
    assert flows(results, "crop_sale") == pytest.approx({APRIL_15: 6000, JUNE_15: 3000})


def test_only_the_seasons_that_crowd_the_land_are_cut():
    harvests = [harvest("maize", 6, 4), harvest("beans", 6, 6), harvest("okra", 3, 11)]
    planted = run(harvests, {"crops.workable_per_adult": 3})["plantings"]
    assert dict(planted.filter(pl.col("fields") > 0)["crop", "fields"].rows()) == {"maize": 6, "beans": 6, "okra": 6}


def test_a_forecast_of_several_harvests_comes_true():
    harvests = [harvest("maize", 6, 4, input_cost=600), harvest("maize", 3, 6, input_cost=300), harvest("okra", 4, 11)]
    sim = ev.Simulation(farm(harvests, exact_yields("maize", "okra") | {"food.most_meat_portions": 0}))
    sim.step(40)
    household = sim.query(Household)[0][0]
    expected = sim.ledger.forecast(320)[household][-1]
    sim.step(320)
    assert sim.ledger.cash(household) == pytest.approx(expected)


def test_half_of_the_gap_in_a_households_yield_lasts():
    people = [person(name, "F", 40, household=name, career="farming") for name in "AB"]
    harvests = [harvest("maize", 4, 6, kg=600), harvest("maize", 4, 6, kg=200, household="B")]
    results = run(harvests, exact_yields("maize"), people=people, homes=[FARM, FARM | {"household": "B"}])
    sales = results["ledger"].filter(category="crop_sale").sort("household")["amount"]
    assert sales.to_list() == pytest.approx([4 * 125 * 10, 4 * 75 * 10])


def test_the_papers_household_sows_a_further_harvest_and_needs_less_land_for_grain():
    def plan(others):
        values = exact_yields("maize") | {"crops.kinds.maize": {"planting_day": 20, "harvest_day": 120, **others}}
        return run(None, values, people=WOMAN)["plantings"].filter(crop="maize")["fields"].to_list()

    assert plan({}) == [4]  # 182.5 kg at 50 kg a field
    assert plan({"other_harvests": [[300, 1]]}) == [2, 2]


def test_land_and_paddies_follow_from_the_crops_if_nothing_else_gives_them():
    harvests = [harvest("maize", 3, 4), harvest("beans", 2, 10), harvest("paddy", 1.5, 6)]
    sim = ev.Simulation(farm(harvests, homes=[{"household": "A"}]))
    assert sorted(plot.paddy for _, (plot,) in sim.query(Plot)) == [False] * 6 + [True] * 3


@pytest.mark.slow
def test_a_village_without_a_survey_draws_mixes_that_add_up_to_the_given_shares():
    kinds = {"maize": {"land_share": 0.5}, "cabbage": {"land_share": 0.1, "growers": 0.25}}
    values = {"crops.choice": "surveyed", "crops.kinds": kinds, "population.households": 200, "steps": 0}
    sim = ev.Simulation(ev.load_scenario("nepal/baseline").override(values))
    plans, fields = [plan.fields for _, (plan,) in sim.query(CropStrategy)], len(sim.query(Plot))
    assert sum(plan["maize"] for plan in plans) / fields == pytest.approx(0.5, abs=0.02)
    assert sum("cabbage" in plan for plan in plans) / 200 == pytest.approx(0.25, abs=0.08)
    assert sum(plan.get("cabbage", 0) for plan in plans) / fields == pytest.approx(0.1, abs=0.035)


def test_surveyed_choice_with_nothing_to_keep_is_refused():
    with pytest.raises(ev.ScenarioError, match=r'"crops\.choice".*population\.survey\.crops.*land_share'):
        farm(None, {"crops.choice": "surveyed"})


def test_selling_at_the_harvest_and_buying_in_the_lean_months_has_its_cost():
    maize = {"price": 10, "seasonal_prices": LEAN}
    values = exact_yields("maize") | {"crops.kinds.maize": maize, "expenses.other_food": 0}
    results = run([harvest("maize", 4, 6)], values, people=WOMAN)
    food = flows(results, "food")
    assert flows(results, "crop_sale") == pytest.approx({JUNE_15: 400 * 5})
    assert (food[31], food[100], food[200]) == pytest.approx((-0.5 * 15, -0.5 * 10, -0.5 * 5))
    check_ledger_sums_to_balances(results)


def test_dear_months_do_not_count_as_a_better_living():
    def welfare(factors):
        values = {"crops.kinds.maize.seasonal_prices": factors, "food.most_meat_portions": 0}
        return run(None, values, steps=59, people=[person("ma", "F", 40, career="salaried_1")])["welfare"]

    level, seasonal = welfare([]), welfare(LEAN)
    assert (seasonal["consumption"] - level["consumption"]).to_list() == pytest.approx([31 * 6.25, 28 * 6.25])
    assert seasonal["real_consumption"].to_list() == pytest.approx(level["real_consumption"].to_list())


def test_stored_grain_is_eaten_at_the_harvests_price_until_it_runs_out():
    values = exact_yields("maize") | {"crops.kinds.maize": {"price": 10, "seasonal_prices": LEAN}}
    sales = flows(run([harvest("maize", 1, 6, sold_kg=40)], values, people=WOMAN), "crop_sale")
    # Of 60 kg, July and August take 31. September's 15 and October's last 14 have each gained 5.
    assert sales == pytest.approx({JUNE_15: 500, 244: 15 * 5, 274: 14 * 5})


def test_a_household_that_has_spent_its_money_has_sold_its_store():
    values = exact_yields("maize") | {"crops.kinds.maize": {"price": 10, "seasonal_prices": LEAN}}
    results = run([harvest("maize", 1, 6, sold_kg=40)], values, people=WOMAN, homes=[FARM | {"cash": 0}])
    assert flows(results, "crop_sale") == pytest.approx({JUNE_15: 500})


def hungry(order, **values):
    cheap = {"expenses": {"other_living": 0, "festival": 0}, "expenses.other_food": 0, "food.most_meat_portions": 0}
    values = cheap | exact_yields("maize") | values
    values |= {"record.every": "step", "coping.order": order, "crops.kinds.maize.early_days": 50}
    homes = [FARM | {"cash": 0}]
    scenario = farm([harvest("maize", 4, 6, input_cost=0)], values, 200, WOMAN, homes, extends="nepal/adaptive")
    return ev.Simulation(scenario, check=True).run()


@pytest.mark.slow
def test_what_is_eaten_from_the_field_is_missing_from_the_harvest():
    sales = flows(hungry(["savings", "harvest_early", "eat_less"]), "crop_sale")
    # The crop can be eaten from 26 April, so she starts in May. A quarter of each kg that she takes is lost.
    taken = sum(amount for step, amount in sales.items() if step < JUNE_15)
    assert (min(sales), 300 < taken < 3000) == (121, True)
    assert sales[JUNE_15] == pytest.approx(4000 - taken / 0.75)
    assert flows(hungry(["savings", "eat_less"]), "crop_sale") == pytest.approx({JUNE_15: 4000})


def test_eating_less_saves_the_seasons_price():
    values = {"crops.kinds.maize.seasonal_prices": LEAN, "crops.kinds.maize.price": 10, "expenses.other_food": 0}
    results = hungry(["savings", "eat_less"], **values)
    february = results["welfare"].filter(step=59).row(0, named=True)
    assert february["food_met"] == pytest.approx(0.5)
    assert february["food"] == pytest.approx(28 * 0.25 * 15)


def test_a_households_shock_to_crops_strikes_tomatoes_in_a_field():
    sim = ev.Simulation(farm([harvest("tomatoes", 2, 6)], exact_yields("tomatoes")))
    actions.shock(sim, sim.query(Household)[0][0], "crops", 0.25)
    assert flows(sim.run(), "crop_sale") == pytest.approx({JUNE_15: 500})


def test_the_polytunnels_crop_is_named_in_shocks_and_kept_out_of_tomato_sales():
    sim = ev.Simulation(farm(None, {"polytunnels.crop": "peppers"}, 30, homes=[FARM | {"polytunnels": 1}]))
    actions.shock(sim, None, "peppers", 0.5)
    results = sim.run()
    assert flows(results, "polytunnel_sale") == {2: 2070, 16: 2070, 30: 2070}
    assert flows(results, "tomato_sale") == {}


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"seasonal_prices": [1, 2]}, "each of the 12 months, not 2"),
        ({"other_harvests": [[256, 1]]}, "differ from each other and from harvest_day"),
    ],
)
def test_impossible_seasons_are_refused(values, cause):
    with pytest.raises(ev.ScenarioError, match=cause):
        farm(None, {"crops.kinds.maize": values})


def test_a_table_of_crops_that_nobody_keeps_to_is_pointed_out():
    assert "crops.choice: surveyed" in notes_of(lambda: farm([harvest("maize", 4, 6)], {"crops.choice": "needs_first"}))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(0, 500), st.lists(st.floats(0.01, 100), min_size=1, max_size=8))
def test_fields_are_shared_out_whole_and_each_within_one_of_its_quota(total, weights):
    shares = apportion(total, dict(enumerate(weights)))
    assert sum(shares.values()) == total
    assert all(abs(shares[key] - total * weight / sum(weights)) < 1 for key, weight in enumerate(weights))


def test_a_household_that_is_founded_keeps_its_parents_mix():
    sim = ev.Simulation(farm([harvest("okra", 4, 6)]))
    parents = sim.query(Household)[0][0]
    founded = found_household(sim, sim.get(parents, Household).referent, parents, 2)
    assert sim.get(founded, CropMix).land_shares == {("okra", 0): 0.4}


def test_opening_cash_bridges_the_seasons_without_covering_a_loss():
    def cash(covers):
        values = {"population.opening": {"covers_deficit": covers, "net_finances": [0], "meat_portions": 0}}
        values |= exact_yields("maize") | {"expenses": {"other_food": 0, "other_living": 0, "festival": 0}}
        home = {key: value for key, value in FARM.items() if key != "cash"}
        return run([harvest("maize", 1, 6, input_cost=0)], values, 1, WOMAN, [home])["households"]["cash"][0]

    # She eats 5 a day, and reaps 1,000 on day 166. The year's loss of 825 is spread evenly if it is not covered.
    assert (cash(True), cash(False)) == (825, ceil(165 * (5 - 825 / 365)))


@pytest.mark.slow
@pytest.mark.parametrize("model", ["nepal/baseline", "nepal/adaptive"])
def test_a_household_in_funds_restocks_although_it_will_be_short_later(model):
    def goats(restocking):
        homes, values = [FARM | {"cash": 20_000, "goats": 1, "land_ropani": 0}], {"livestock.restocking": restocking}
        sim = ev.Simulation(farm(None, values, 40, WOMAN, homes, extends=model))
        actions.kill_animal(sim, sim.single(Animal))
        return sim.run()["households"]["goats"][-1]

    assert (goats("when_in_funds"), goats("when_affordable")) == (1, 0)


@pytest.mark.slow
def test_only_some_households_keep_a_group_and_farms_spread_around_the_same_mean():
    def homes(values):
        scenario = ev.load_scenario("nepal/baseline").override({"population.households": 200, "steps": 0, **values})
        return ev.Simulation(scenario).run()["households"]

    usual = homes({})
    varied = homes({"livestock.groups.goats.keepers": 0.3, "population.farms.spread": 0.4})
    assert (varied["goats"] > 0).mean() == pytest.approx(0.3, abs=0.08)
    assert varied["fields"].mean() == pytest.approx(usual["fields"].mean(), rel=0.08)
    assert varied["fields"].std() > 1.2 * usual["fields"].std()


def test_a_crop_that_will_yield_nothing_cannot_be_eaten_early():
    failed = {"crops.yields": pl.DataFrame({"year": [2015], "maize": [0.0]})}
    assert not any(flows(hungry(["savings", "harvest_early", "eat_less"], **failed), "crop_sale").values())


def test_a_cash_crops_overlapping_harvests_do_not_take_the_grains_fields():
    kinds = {"potato.other_harvests": [[200, 1], [230, 1]], "maize.planting_day": 140, "maize.harvest_day": 300}
    sim = ev.Simulation(farm(None, exact_yields("maize") | {"crops.kinds": kinds}, people=WOMAN))
    plan = dict(sim.single(CropStrategy).fields)
    sown = dict(sim.run()["plantings"].group_by("crop").agg(pl.col("fields").sum()).rows())
    assert (sown["maize"], sown["potato"]) == (4, plan["potato"])


@pytest.mark.slow
def test_food_security_sees_a_price_that_is_raised_by_season():
    def stability(change):
        scenario = ev.load_scenario({"extends": "nepal/food-security", "changes": [{"from": "2015-02-01", **change}]})
        return ev.Simulation(scenario.override({"steps": 400, "population.households": 3})).run()["summary"]

    staples = [f"crops.kinds.{name}" for name in ("rice", "maize")]
    by_season = stability({"set": {f"{crop}.seasonal_prices": [3] * 12 for crop in staples}})
    by_date = stability({"scale": {f"{crop}.price": 3 for crop in staples}})
    assert by_season["food_stability"].item() == pytest.approx(by_date["food_stability"].item(), rel=0.01)


@pytest.mark.slow
def test_the_figure_of_yields_weights_a_years_harvests_by_their_area():
    harvests = [harvest("maize", 8, 4), harvest("maize", 2, 10)]
    dry = [{"from": "2015-01-01", "until": "2015-06-01", "set": {"crops.yield_multiplier": 0.1}}]
    chart = figures.yields(run(harvests, exact_yields("maize"), changes=dry))
    assert data_of(specification(chart))["kg_per_ropani"].drop_nulls().to_list() == [
        pytest.approx(0.8 * 10 + 0.2 * 100)
    ]


def test_a_replaced_draw_of_yields_limits_what_can_be_eaten_early():
    class Barren(CropSystem):
        def draw_yield(self, sim, name):
            return 0.0

    values = {"coping.order": ["savings", "harvest_early"], "crops.kinds.maize.early_days": 50}
    homes = [FARM | {"cash": 0}]
    sim = ev.Simulation(
        farm([harvest("maize", 4, 6, input_cost=0)], values, 200, WOMAN, homes, extends="nepal/adaptive")
    )
    sim.replace_system("CropSystem", Barren())
    assert not any(flows(sim.run(), "crop_sale").values())
