"""Sections 3.1.1 to 3.1.9, against the paper's numbers and arithmetic."""

import numpy as np
import pytest
from malawi_villages import MAN, NO_WORK, baseline, entity, home, months, synthetic, village
from pytest import approx

from ecs_village import VillageNote
from ecs_village.components import Plot
from ecs_village.components.livelihoods import Commons, Livestock, Month, Patch, Season
from ecs_village.systems.malawi import land, roster
from ecs_village.systems.malawi.arithmetic import served
from ecs_village.systems.malawi.commons import wish
from ecs_village.systems.malawi.harvest import yield_per_ha
from ecs_village.systems.malawi.indicators import household_indicators
from ecs_village.systems.malawi.livelihoods import FARMER, LABOURER, NON_FARM, TRAJECTORIES, classify, trajectories
from ecs_village.systems.malawi.parameters.farming import GRAIN


def test_3_1_1_and_3_1_2_needs_and_hours_follow_age_sex_and_health():
    sim = village(home(people=[MAN, ("female", 25, 0.5), ("female", 3.9), ("male", 80)]))
    sim.step()
    month = sim.single(Month)
    assert month.need == approx([30 * (2500 + 2025 + 1150 + 2100)])
    assert month.water_need == approx([4 * 1080])
    assert month.wood_need == approx([4 * 240 / (16 * 700)])
    assert month.allotted[0] == approx((120 + 130 / 2) * np.array([0.08, 0.17, 0.55, 0.12, 0.08]))


def test_3_1_3_the_eleven_combinations_are_limited_by_land_subsistence_inputs_and_knowledge():
    sim = village(home(plots=[0.7, 0.3, 0.05]), values={"types.farmer.preferences.cash_crops": 1})
    names = list(sim.parameters.farming.combinations)
    assert (len(names), len(sim.parameters.farming.crops)) == (11, 7)

    def cash_crops_allowed():
        homes = roster.households(sim)
        return (land.weights(sim, homes, roster.plots(sim, homes))[:, names.index("cash_crops")] > 0).tolist()

    ((_, (schooling,)),) = sim.query(roster.Schooling)
    sim.single(Season).has_inputs[:] = 1
    assert cash_crops_allowed() == [False] * 3
    schooling.level = 1
    assert cash_crops_allowed() == [False, True, False]  # the first feeds the household, and the last is too small
    sim.single(Season).has_inputs[:] = 0
    assert cash_crops_allowed() == [False] * 3


@pytest.mark.parametrize(("asked", "crop", "borrowed"), [(0, None, 0), (1, "grains", 66)])
def test_3_1_3_land_beyond_a_households_labour_is_fallow_unless_a_neighbour_helps(asked, crop, borrowed):
    """December needs 150 hours a hectare. Half of that is more than his 66, and less than two men's 132."""
    sim = village(home(plots=[1]), home(), steps=8, values={"network.asked_for_labour": asked})
    sim.step(7)
    assert [plot.crop for _, (plot,) in sim.query(Plot)] == [crop]
    assert months(sim, "borrowed_hours", 7) == approx([borrowed, 0])
    assert months(sim, "lent_hours", 7) == approx([0, borrowed])


def test_3_1_3_a_household_with_nobody_of_working_age_farms_with_borrowed_labour():
    """August needs 30 hours a hectare."""
    sim = village(home(people=[("female", 75)], plots=[0.2]), home(), steps=3)
    assert months(sim, "borrowed_hours", 3) == approx([6, 0])


def test_3_1_3_claims_are_met_in_order_of_priority():
    got = served(np.array([1, 0, 0, 0]), np.array([0, 2, 0, 1]), np.array([5.0, 4, 3, 6]), np.array([7.0, 9]))
    assert got.tolist() == [5, 0, 3, 4]


def test_rounding_serves_nothing_from_an_empty_supply():
    claims = np.random.default_rng(1).random(600) * np.tile([1e5, 0, 1e5], 200)
    assert not served(np.arange(600) // 2, np.arange(600), claims, np.zeros(300)).any()


def test_3_1_3_spare_hours_clear_forest_which_is_sown_in_november():
    sim = village(home(), values={"farming.clearing_chance": 1})
    sim.step(5)
    ((_, (plot, patch)),) = sim.query(Plot, Patch)
    assert (plot.crop, patch.hectares, sim.single(Commons).forest_ha) == (None, 0.1, approx(99.9))
    sim.step()
    assert plot.crop == "grains"
    assert months(sim, "clearing_hours") == approx([40])


def test_3_1_3_protected_forest_is_not_cleared():
    sim = village(home(), home(), steps=1, values={"farming.clearing_chance": 1, "village.forest_ha": 0.2})
    assert sim.run()["summary"]["forest_ha"].item() == approx(0.1)


def test_3_1_4_extraction_weighs_need_the_sustainable_level_and_the_neighbours():
    wanted = wish(baseline().parameters.commons, np.array([10.0, 10]), np.array([0.0, 4]), 10, np.array([1, 0.6]))
    assert wanted == approx([12 * (0.5 + 0.25 * 0.5 + 0.25), 8 * (0.5 + 0.25 * 0.5 + 0.25 * 0.6)])


def test_3_1_4_a_pool_gives_no_more_than_it_holds():
    sim = village(home(), home(), steps=1, values={"commons.water": {"capacity": 1080, "renewal": 0}})
    assert months(sim, "water_met") == approx([0.5, 0.5])


def test_3_1_4_work_is_paid_by_the_hour_and_livestock_yield_by_the_hour():
    values = {"work.ganyu_per_ha": None, "work.ganyu_wage": 0.25}
    (row,) = village(home("labourer", poultry=10), steps=1, values=values).run()["months"].to_dicts()
    assert row["ganyu_pay"] == approx(130 * 0.45 * 0.7 * 0.7 * 0.25)
    assert row["non_farm_pay"] == approx(130 * 0.05 * 0.7 * 0.35)
    assert row["produced_kcal"] == approx(1 * 1400 + 0.4 * 1800)
    assert row["produce_sales"] == approx(0.35 * (1 * 2 + 0.4 * 2.5))
    assert row["diet_diversity"] == 3
    assert row["staples_percent"] == approx(100 * (1 - 0.6 * 2120 / row["eaten_kcal"]))


def test_what_rounding_leaves_is_not_a_meal_of_staples():
    sim = village(home(), home(), home(), steps=1)
    sim.step()
    month = sim.single(Month)
    month.eaten, month.diet = np.array([0, 4e-10, 1]), np.zeros_like(month.diet)
    month.diet[:, sim.parameters.market.places[GRAIN]] = month.eaten
    assert household_indicators(sim)["staples_percent"] == approx([np.nan, np.nan, 100], nan_ok=True)


@pytest.mark.parametrize(("per_ha", "share"), [(50, 25 / 117), (234, 1), (1000, 1), (0, 0)])
def test_3_1_4_ganyu_is_limited_to_what_the_villages_farms_can_use(per_ha, share):
    """Two labourers offer 117 hours between them, and the village has half a hectare."""
    homes = home("labourer"), home("labourer", plots=[0.5])
    months = village(*homes, steps=1, values={"work.ganyu_per_ha": per_ha}).run()["months"]
    assert months["ganyu_hours"].to_list() == approx([130 * 0.45 * 0.7 * 0.7 * share] * 2)


def test_3_1_4_a_village_without_farmland_is_told_that_it_has_no_ganyu():
    with pytest.warns(VillageNote, match="no farmland, and so no ganyu"):
        assert village(home("labourer"), steps=1).run()["months"]["ganyu_pay"].item() == 0


def test_3_1_5_yield_follows_labour_inputs_and_rain():
    kg = yield_per_ha(baseline().parameters.farming.crops["grains"], np.array([1, 0.5, 0]), np.array([1, 0, 1]), 0.8)
    weather = -0.2 * 0.6 - 0.04 * 1.5
    assert kg == approx([1100 * (1.6 + weather), 1100 * (0.5 + weather), 0])


@pytest.mark.parametrize("storage", [0, 2])
def test_3_1_5_and_3_1_6_a_harvest_is_eaten_sold_lost_and_perhaps_stored(storage):
    sim = village(home(plots=[0.2]), steps=11, values={**NO_WORK, "food.storage_months": storage})
    april, harvest = sim.run()["months"].row(-1, named=True), 0.2 * 1100 / 2 * 3600
    assert april["produced_kcal"] == approx(harvest)
    assert april["available_kcal"] == approx(harvest)
    assert april["accessible_kcal"] == approx(0.9 * harvest)
    assert april["daily_kcal"] == approx(1.15 * 2500)
    assert april["store_kcal"] == approx(0.98 * storage * 75_000)
    assert april["cash"] == approx((0.9 * harvest - (1.15 + storage) * 75_000) / 18_000)


def test_3_1_6_an_inefficient_market_and_other_expenses_reduce_access():
    values = {"market.efficiency": 0.5, "spending.per_person": 1, "work.ganyu_availability": 0}
    sim, money = village(home("non_farm"), steps=1, values=values), 150 * 0.45 * 0.7 * 0.35 - 1
    assert months(sim, "available_kcal") == approx([money * 18_000])
    assert months(sim, "accessible_kcal") == approx([money * 9_000])


def test_3_1_7_coping_is_by_schemes_then_borrowing_then_selling_animals():
    """Of 75,000 kcal, a scheme gives 18,000, a neighbour 85,050 - 75,000, and two hens the last 46,950."""
    values = {
        "types.farmer": {"scheme_access": 1, "time": [0.1, 0.2, 0.7, 0, 0]},
        "coping": {"scheme_months": [6], "scheme_hours": 4, "scheme_wage": [0.25, 0]},
        "work": {"ganyu_availability": 0, "non_farm_wage": 0.1},
        "livestock.poultry.hours": 0,
    }
    sim = village(home(poultry=3, cattle=0), home("non_farm"), steps=2, values=values)
    sim.step()
    assert sim.get(entity(sim, 0), Livestock).poultry == 1
    assert months(sim, "scheme_pay") == approx([1, 0])
    assert months(sim, "borrowed_kcal") == approx([10_050, 0])
    assert months(sim, "eaten_kcal") == approx([75_000, 75_000])
    assert months(sim, "cash") == approx([5 - 46_950 / 18_000, 0])
    assert months(sim, "deficient_percent") == [0, 0]


@pytest.mark.parametrize("asked", [0, 1, 2])
def test_3_1_7_a_household_asks_only_so_many_neighbours(asked):
    values = {
        "types.farmer.time": [0.1, 0.2, 0.7, 0, 0],
        "work": {"ganyu_availability": 0, "non_farm_wage": 0.1},
        "network.asked_for_food": asked,
    }
    sim = village(home(), *[home("non_farm")] * 3, steps=1, values=values)
    assert months(sim, "borrowed_kcal")[0] == approx(asked * 10_050)
    assert sim.run()["indicators"]["deficient_percent"].to_list() == [25, 100, None, 0]


def test_3_1_9_the_tree_sorts_households_by_their_hours():
    hours = np.array([[60, 20, 20], [5, 90, 5], [20, 20, 60], [0, 0, 0], [0, 54, 46], [15, 35, 50]], float).T
    after = classify(baseline().parameters.livelihoods, np.full(6, LABOURER), *hours)
    assert after.tolist() == [FARMER, LABOURER, NON_FARM, LABOURER, FARMER, NON_FARM]


@pytest.mark.parametrize(("seeking", "kind"), [(True, "labourer"), (False, "non_farm")])
def test_3_1_9_a_labourer_who_finds_no_ganyu_is_not_promoted_for_it(seeking, kind):
    """Landless, he offers 45 hours of ganyu for each 5 of other work, and gets only the latter."""
    values = {"work.ganyu_availability": 0, "livelihoods.counts_seeking": seeking}
    sim = village(home("labourer"), steps=12, values=values)
    assert sim.run()["households"].filter(step=12)["type"].to_list() == [kind]


@pytest.mark.parametrize("kind", ["farmer", "non_farm"])
def test_3_1_9_a_household_with_neither_land_nor_other_work_falls_to_labouring(kind):
    sim = village(home(kind), steps=12, values={"work.non_farm_availability": 0})
    last = sim.run()["households"].filter(step=12)
    assert last.select("type", "trajectory").rows() == [("labourer", "falling_down")]


@pytest.mark.parametrize(
    ("harvests", "expected"),
    [
        ((12, 12, 12), "stepping_up"),
        ((30, 10, 30), "hanging_in"),
        ((8, 8, 8), "falling_down"),
        ((1, 1, 10), "hanging_in"),
    ],
)
def test_3_1_9_a_rise_or_a_fall_must_last(harvests, expected):
    now, same = np.array([[harvests], [(8, 8, 8)]]), np.array([FARMER])
    (path,) = trajectories(same, same, now, np.array([[10], [10]]), 0.1)
    assert TRAJECTORIES[path] == expected


@pytest.mark.parametrize(
    ("before", "after", "now", "usual", "expected"),
    [
        (LABOURER, FARMER, (1, 1), (9, 9), "stepping_out"),
        (FARMER, NON_FARM, (1, 1), (9, 9), "stepping_out"),
        (FARMER, LABOURER, (9, 9), (1, 1), "falling_down"),
        (NON_FARM, FARMER, (9, 9), (1, 1), "falling_down"),
        (FARMER, FARMER, (12, 8), (10, 10), "stepping_up"),
        (FARMER, FARMER, (8, 8), (10, 10), "falling_down"),
        (LABOURER, LABOURER, (0, 8), (0, 10), "falling_down"),
        (FARMER, FARMER, (10.5, 8), (10, 10), "hanging_in"),
        (FARMER, FARMER, (0, 0), (0, 0), "hanging_in"),
        (FARMER, FARMER, (9, 9), (np.nan, np.nan), "hanging_in"),
    ],
)
def test_3_1_9_trajectories(before, after, now, usual, expected):
    (path,) = trajectories(np.array([before]), np.array([after]), np.array([now]).T, np.array([usual]).T, 0.1)
    assert TRAJECTORIES[path] == expected


def test_3_1_9_a_farmer_without_land_becomes_a_labourer_in_may():
    """If the threshold is under his share of ganyu, which is 12 hours in 20."""
    results = village(home(), home(plots=[0.4]), steps=13, values={"livelihoods.ganyu_threshold": 0.5}).run()
    assert results["events"].select("step", "detail").rows() == [(12, "farmer to labourer")]
    assert results["months"].filter(step=13)["type"].to_list() == ["labourer", "farmer"]
    assert results["summary"]["farmer_kept_type_percent"].item() == 50


@pytest.mark.slow
def test_ordinary_years_give_plausible_calories_and_a_lean_season_before_the_harvest():
    results = synthetic(116, 36, rainfall__cv=0, market__price_cv=0).run()
    kcal = results["indicators"].filter(type="all")["daily_kcal"].to_numpy()[12:].reshape(2, 12).mean(axis=0)
    assert 1_650 < kcal.mean() < 2_300
    assert kcal.argmin() in (7, 8, 9)  # January to March
    assert kcal.min() < 0.85 * kcal.max()
