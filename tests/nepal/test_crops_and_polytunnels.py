"""P7, P8, S6-S8 and Sc3."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from hamlet import Hamlet, baseline
from pytest import approx

import ecs_village as ev
from ecs_village.components import CropStrategy, Polytunnel, YieldHistory
from ecs_village.systems.nepal.strategy import allocate
from ecs_village.systems.nepal.yields import beta_shape, smoothed, yield_factor

# Table 4: planting day, seed and fertiliser in NPR per ropani, harvest day, standard yield and price.
TABLE_4 = {
    "potato": (29, 110 * 22 + 627, 170, 793.1, 22),
    "maize": (57, 0.8 * 25 + 313, 256, 84.8, 25),
    "millet": (166, 1.2 * 19 + 313, 334, 104.9, 19),
    "wheat": (275, 6.4 * 22 + 313, 127, 55.3, 22),
    "rice": (174, 28.8 * 20 + 313, 342, 150.1, 20),
    "cabbage": (219, 300 + 1506, 15, 1017.4, 18),
    "cauliflower": (244, 300 + 764, 19, 610.4, 25),
}
STANDARD = {crop: row[3] for crop, row in TABLE_4.items()}
CASH_CROPS = ("potato", "cabbage", "cauliflower")

# A lone woman needs 9.49 kg of maize and of millet and 5.84 kg of wheat a year: one field of each, at any likely yield.
FIELDS = {"maize": 1, "millet": 1, "wheat": 1, "potato": 20, "cabbage": 9, "cauliflower": 3, "rice": 2}
HARVEST_STEPS = {crop: row[2] + (365 if row[2] < row[0] else 0) for crop, row in TABLE_4.items()}


@pytest.fixture(scope="module")
def season():
    """From bare fields to the harvest of the last crop that was planted in 2015."""
    village = Hamlet("Crop", steps=365 + 127)
    village.woman(village.household(fields=35, paddies=2))
    village.run()
    return village


def plan(fields, paddies=0, **needs_kg):
    return allocate(baseline().parameters.crops, fields, paddies, needs_kg, STANDARD)


def first_year(flows):
    return {step: amount for step, amount in flows.items() if step <= 365}


def test_p7_rice_grows_only_in_paddies_and_paddies_grow_only_rice():
    village = Hamlet("Crop", steps=275)
    home = village.household(fields=35, paddies=2)
    village.woman(home)
    village.until(244)
    growing = Counter((plot.crop, plot.paddy) for plot in village.plots(home) if plot.crop)
    assert growing == {(crop, crop == "rice"): FIELDS[crop] for crop in FIELDS if crop not in ("potato", "wheat")}


def test_p7_only_free_fields_are_planted_and_paid_for():
    village = Hamlet("Crop", steps=29)
    home = village.household(fields=2)
    village.woman(home)
    village.fields(home, 33, "wheat")
    assert village.flows("crop_input") == approx({29: -2 * (110 * 22 + 627) / 2})
    assert Counter(plot.crop for plot in village.plots(home)) == {"wheat": 33, "potato": 2}


def test_p7_a_harvested_field_is_free_again():
    village = Hamlet("Crop", steps=15)
    home = village.household()
    village.fields(home, 2, "cabbage")
    village.until(14)
    assert [plot.crop for plot in village.plots(home)] == ["cabbage", "cabbage"]
    village.until(15)
    assert [plot.crop for plot in village.plots(home)] == [None, None]


def test_p7_the_strategy_is_reviewed_on_each_planting_day():
    village = Hamlet("Crop", steps=57)
    home = village.household(fields=35)
    village.woman(home)
    village.until(29)
    village.fields(home, 32)
    village.until(56)
    assert village.get(home, CropStrategy).fields["potato"] == 20
    village.until(57)
    assert village.get(home, CropStrategy).fields["potato"] == 40


def test_p8_each_polytunnel_costs_700_on_day_46_and_870_on_day_98():
    village = Hamlet("Polytunnel", steps=365)
    home = village.household()
    village.sim.spawn(Polytunnel(home))
    village.sim.spawn(Polytunnel(home))
    assert village.flows("polytunnel_input") == {46: -2 * 700, 98: -2 * (100 + 770)}


def test_p8_tomatoes_worth_4140_are_picked_fortnightly_from_day_213_to_day_44():
    village = Hamlet("Polytunnel", steps=500)
    village.sim.spawn(Polytunnel(village.household()))
    season = range(213, 365 + 44 + 1, 14)
    assert len(season) == 15
    assert village.flows("tomato_sale") == dict.fromkeys([2, 16, 30, 44, *season], 4_140)


def test_s6_the_expected_yield_is_smoothed_with_a_quarter_weight_on_the_latest():
    assert baseline().parameters.crops.smoothing == 0.25
    # 100, then 100 + (200 - 100) / 4 = 125, then 125 + (45 - 125) / 4.
    assert smoothed([100, 200, 45], 0.25) == 105


def test_s6_grain_gets_the_fewest_fields_that_meet_the_need():
    # A field yields 42.4 kg of maize, 52.45 kg of millet or 27.65 kg of wheat.
    fields = plan(20, maize=2 * 42.4, millet=2 * 52.45 + 0.1, wheat=1)
    assert (fields["maize"], fields["millet"], fields["wheat"]) == (2, 3, 1)


def test_s6_the_other_fields_go_to_potato_cabbage_and_cauliflower_as_20_to_9_to_3():
    assert plan(35, paddies=2, maize=1, millet=1, wheat=1) == FIELDS


@pytest.mark.parametrize(("fields", "expected"), [(1, [1, 0, 0]), (3, [2, 1, 0]), (16, [10, 5, 1])])
def test_s6_rounding_favours_potato_and_then_cabbage(fields, expected):
    assert [plan(fields)[crop] for crop in CASH_CROPS] == expected


def test_s6_every_field_has_one_use_however_little_land_there_is():
    assert [sum(plan(fields, 3, maize=200, millet=200, wheat=50).values()) for fields in range(40)] == [*range(3, 43)]


def test_s6_a_farm_too_small_for_its_grain_grows_no_cash_crops():
    fields = plan(6, maize=200, millet=200, wheat=50)
    assert [fields[crop] for crop in CASH_CROPS] == [0, 0, 0]


def test_s6_the_need_for_grain_counts_residents_livestock_and_poultry():
    village = Hamlet("Crop", steps=29)
    home = village.household(fields=40)
    for _ in range(5):
        village.man(home)
        village.man(home, career="abroad")
        village.animal(home, "chickens", "female", 200)
    village.animal(home, "buffalo", "female", 1_000)
    village.run()
    fields = village.get(home, CropStrategy).fields
    # Maize and millet: 365 x (5 x 1.29 x 0.026 + 5 x 0.032 + 0.28) = 221.8 kg, or 5.2 and 4.2 fields.
    # Wheat: 365 x (5 x 1.29 x 0.016 + 5 x 0.01) = 55.9 kg, or 2.02 fields.
    assert (fields["maize"], fields["millet"], fields["wheat"]) == (6, 5, 3)


def test_s6_a_bad_harvest_puts_more_fields_under_that_grain():
    village = Hamlet("Crop", steps=29)
    home = village.household(fields=40)
    village.animal(home, "buffalo", "female", 1_000)
    history = village.sim.single(YieldHistory)
    history.kg_per_ropani = {**history.kg_per_ropani, "maize": (84.8,) * 9 + (0,)}
    village.run()
    # 365 x 0.28 = 102.2 kg is 2.4 fields at the standard yield, and 3.2 at three quarters of it.
    assert village.get(home, CropStrategy).fields["maize"] == 4


def test_s6_households_remember_the_last_ten_harvests(season):
    harvests = season.run()["yields"].filter(pl.col("crop") == "wheat")["kg_per_ropani"].to_list()
    assert len(harvests) == 2
    assert season.sim.single(YieldHistory).kg_per_ropani["wheat"] == (*[55.3] * 8, *harvests)


def test_s7_planting_costs_half_a_ropanis_seed_and_fertiliser_for_each_field(season):
    expected = {day: -FIELDS[crop] * cost / 2 for crop, (day, cost, *_) in TABLE_4.items()}
    assert first_year(season.flows("crop_input")) == approx(expected)


def test_s7_s8_a_household_without_a_draught_animal_pays_425_a_field_at_planting_and_harvest(season):
    plantings = {TABLE_4[crop][0]: -425 * fields for crop, fields in FIELDS.items()}
    harvests = {HARVEST_STEPS[crop]: -425 * fields for crop, fields in FIELDS.items()}
    assert first_year(season.flows("oxen_hire")) == first_year(plantings | harvests)


def test_s7_s8_only_an_ox_or_a_male_buffalo_saves_the_hire():
    village = Hamlet("Crop", steps=29)
    animals = [("cattle", "male"), ("buffalo", "male"), ("cattle", "female"), ("buffalo", "female"), ("goats", "male")]
    homes = [village.household(fields=30) for _ in animals]
    for home, (kind, sex) in zip(homes, animals, strict=True):
        village.animal(home, kind, sex, 600)
        village.fields(home, 1, "cabbage")
    assert [sorted(village.flows("oxen_hire", home)) for home in homes] == [[], [], [15, 29], [15, 29], [15, 29]]


def test_s8_the_whole_harvest_is_sold_at_the_market_price(season):
    kg = {(step, crop): kg for step, crop, kg in season.run()["yields"].select("step", "crop", "kg_per_ropani").rows()}
    expected = {step: FIELDS[crop] / 2 * kg[step, crop] * TABLE_4[crop][4] for crop, step in HARVEST_STEPS.items()}
    assert season.flows("crop_sale") == approx(expected)


@pytest.mark.parametrize(("years", "shape"), [(12, 3.559), (9, 2.822), (10, 3.088), (7, 2.210)])
def test_sc3_each_yield_curve_falls_below_half_once_in_its_interval(years, shape):
    assert beta_shape(years) == approx(shape, abs=0.001)
    assert yield_factor(years, 1 / years) == approx(0.5)
    assert yield_factor(years, 0.5) == approx(1)


@pytest.mark.parametrize(("variability", "subsistence_years", "cash_years"), [("status_quo", 12, 10), ("high", 9, 7)])
def test_sc3_half_yields_recur_at_the_scenarios_intervals(remembered, variability, subsistence_years, cash_years):
    crops = baseline().override({"crops.variability": variability}).parameters.crops
    assert crops.subsistence_half_yield_years[variability] == subsistence_years
    assert crops.cash_half_yield_years[variability] == cash_years
    factors = remembered[variability]
    subsistence = np.concatenate([factors[crop] for crop in factors if crop not in CASH_CROPS])
    cash = np.concatenate([factors[crop] for crop in CASH_CROPS])
    assert (subsistence < 0.5).mean() == approx(1 / subsistence_years, abs=0.045)  # three standard errors
    assert (cash < 0.5).mean() == approx(1 / cash_years, abs=0.06)
    assert np.concatenate([subsistence, cash]).mean() == approx(1, abs=0.05)


def test_sc3_each_crop_follows_its_own_groups_curve_in_both_regimes(remembered):
    luck = np.linspace(0, 1, 501)
    curves = {years: [yield_factor(years, draw) for draw in luck] for years in (12, 9, 10, 7)}
    for crop in TABLE_4:
        usual, high = (10, 7) if crop in CASH_CROPS else (12, 9)
        same_luck = np.interp(remembered["status_quo"][crop], curves[usual], curves[high])
        assert np.median(abs(remembered["high"][crop] - same_luck)) < 1e-4


def test_sc3_one_crops_yield_is_independent_of_anothers(remembered):
    correlations = np.corrcoef(list(remembered["status_quo"].values()))
    assert abs(correlations[np.triu_indices(7, 1)]).max() < 0.35  # 3.5 standard errors


@pytest.fixture(scope="module")
def remembered():
    """A century of each crop's yields under each regime, as multiples of the standard."""
    factors = {}
    for variability in ("status_quo", "high"):
        settings = {"steps": 0, "population.households": 1, "crops.memory_years": 100, "crops.variability": variability}
        history = ev.Simulation(baseline().override(settings)).single(YieldHistory).kg_per_ropani
        factors[variability] = {crop: np.array(history[crop]) / STANDARD[crop] for crop in TABLE_4}
    return factors
