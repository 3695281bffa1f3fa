"""I7-I14."""

from collections import Counter
from math import ceil, hypot
from statistics import mean, stdev

import pytest
from hamlet import WOMANS_FOOD, baseline, herd_lines, life_course
from pytest import approx

import ecs_village as ev
from ecs_village.components import (
    Animal,
    CropStrategy,
    FinanceController,
    Herd,
    Household,
    Kin,
    Land,
    Plot,
    Remittance,
    Sex,
    YieldHistory,
)

LANDLESS = {"population.farms": {"base_ropani": 0, "ropani_per_adult": 0, "noise_ropani": [0], "least_ropani": 0}}


def start(types, households=14, settings=None):
    """A village of some types of household, each built around a person of the age given."""
    draws = {str(name): {"weight": 0} for name in baseline().parameters.population.families.types}
    draws |= {name: {"weight": 1, "ages": [age]} for name, age in types.items()}
    own = {"steps": 0, "population.households": households, "population.families.types": draws}
    plain = {"marriage.wife_younger_by": [3]} | herd_lines() | life_course()
    return ev.Simulation(baseline().override(own | plain | (settings or {})))


def acreage(ropani):
    return {"population.farms": {"base_ropani": ropani, "ropani_per_adult": 0, "noise_ropani": [0]}}


def plots(sim, land):
    return [sim.get(plot, Plot) for plot in land.plots]


def a_years_living(need):
    """With two portions of meat on each of 2015's 52 Sundays."""
    return 365 * (need * WOMANS_FOOD + 27) + 23 * 200 + 52 * 2 * 102 * need


@pytest.fixture(scope="module")
def stocked():
    """14 couples, each with 22 ropani, 5 chickens, 3 goats and 3 bovines."""
    lines = herd_lines(poultry=(1, 2), goats=(1, 1), bovines=(1, 1))
    return start({"couple": 40}, settings=lines | acreage(22))


def test_i7_land_is_1_8854_plus_2_0284_ropani_an_adult_to_the_nearest_half_and_at_least_5():
    types = {"lone": 60, "couple": 60, "with_grandparents": 28}
    sim = start(types, 3, {"population.farms.noise_ropani": [0, 0]})
    # 3.91 is raised to 5; 5.94 rounds to 6; 9.999 rounds to 10. A field is half a ropani.
    assert sim.run()["households"].select("adults", "fields").sort("adults").rows() == [(1, 10), (2, 12), (4, 20)]


@pytest.mark.slow
def test_i7_both_noise_terms_are_added():
    assert baseline().parameters.population.farms.noise_ropani == (1.6715, 0.4728)
    sim = start({"lone": 60}, 100, {"population.farms": {"base_ropani": 5, "noise_ropani": [0.6, 0.8]}})
    ropani = [len(land.plots) / 2 for _, (land,) in sim.query(Land)]
    assert mean(ropani) == approx(5 + 2.0284, abs=0.3)  # three standard errors
    assert stdev(ropani) == approx(hypot(0.6, 0.8), abs=0.18)


@pytest.mark.parametrize(("ropani", "paddies"), [(15.5, {0}), (16, {2, 3, 4})])
def test_i8_a_farm_of_16_ropani_has_two_three_or_four_paddies_among_its_fields(ropani, paddies):
    sim = start({"lone": 60}, 20, acreage(ropani))
    farms = [plots(sim, land) for _, (land,) in sim.query(Land)]
    assert {sum(plot.paddy for plot in farm) for farm in farms} == paddies
    assert {len(farm) for farm in farms} == {2 * ropani}


def test_i9_three_of_14_households_have_polytunnels(stocked):
    assert sum(bool(land.polytunnels) for _, (land,) in stocked.query(Land)) == 3


def test_i9_polytunnels_come_in_ones_twos_and_threes_to_households_with_two_adults_under_60():
    sim = start({"lone": 30, "couple": 70, "nuclear": 30}, 84, LANDLESS)
    owners = [(home.members, len(land.polytunnels)) for _, (home, land) in sim.query(Household, Land)]
    owners = [(members, tunnels) for members, tunnels in owners if tunnels]
    assert len(owners) == 84 * 3 / 14
    assert {tunnels for _, tunnels in owners} == {1, 2, 3}
    assert all(len(members) > 2 for members, _ in owners)


def test_i9_a_village_with_no_such_household_has_no_polytunnels():
    assert start({"lone": 30, "couple": 70}, settings=LANDLESS).run()["households"]["polytunnels"].sum() == 0


def test_i10_each_household_starts_with_s10s_herd_and_one_female_bovine(stocked):
    for _, (herd,) in stocked.query(Herd):
        animals = [stocked.get(animal, Animal) for animal in herd.animals]
        groups = Counter(animal.kind if animal.kind in ("chickens", "goats") else animal.sex for animal in animals)
        assert groups == {"chickens": 5, "goats": 3, "female": 1, "male": 2}


def test_i10_animals_ages_are_spread_from_purchase_to_the_end_of_life(stocked):
    spans = {"chickens": (14, 1_825, 183), "goats": (112, 730, 730), "cattle": (548, 6_570, 6_570)}
    spans["buffalo"] = (548, 3_650, 5_110)
    lived = []
    for _, (animal,) in stocked.query(Animal):
        bought, female, male = spans[animal.kind]
        lived.append((-animal.born - bought) / ((female if animal.sex == "female" else male) - bought))
    assert 0 <= min(lived) < 0.1 and 0.9 < max(lived) < 1
    assert mean(lived) == approx(0.5, abs=0.07)  # three standard errors of 154 animals


def test_i11_a_household_starts_with_its_first_years_needs_and_one_surveyed_balance_each():
    survey = [-3_000, -2_000, -1_000, *range(0, 11_000, 1_000)]
    sim = start({"lone": 70}, settings=LANDLESS | {"population.opening.net_finances": survey})
    dealt = []
    for _, (home, account) in sim.query(Household, FinanceController):
        needed = ceil(a_years_living(1 if sim.get(home.members[0], Sex).female else 1.29))
        assert account.cash >= needed
        dealt.append(account.cash - needed - account.debt)
    assert sorted(dealt) == survey != dealt


def test_i11_income_that_comes_in_time_lessens_the_opening_cash():
    course = life_course(retire={"stages": ["farming"], "age": 60, "to": "pension"})
    sim = start({"lone": 70}, 2, LANDLESS | course | {"population.opening.net_finances": [0]})
    assert [account.cash for _, (account,) in sim.query(FinanceController)] == [0, 0]


def test_i11_two_of_14_households_receive_a_remittance(stocked):
    assert len(stocked.query(Household, Remittance)) == len(stocked.query(Remittance)) == 2


@pytest.mark.parametrize(("given", "kept"), [({}, 1), ({"population.opening.sons_keep": 0.5}, 0.5)])
def test_i11_an_independent_son_has_saved_what_he_earned_since_leaving_education(given, kept):
    bands = baseline().value("population.families.sizes")
    settings = LANDLESS | life_course(leave={"stages": ["farming"], "sex": "male", "age": 18, "to": "abroad"})
    settings |= {
        "population.schooling.young_plus_two": 0,
        "population.families.age_noise": 0,
        "population.families.birth_intervals": [2],
        "population.families.sizes": {band: {"shares": [0, 1]} for band in bands},
        **given,
    }
    sim = start({"with_daughter_in_law": 23}, 1, settings)
    [account] = [account for _, (account, kin) in sim.query(FinanceController, Kin) if kin.partner]
    # Five years abroad at no cost, and his wife's keep until his first pay: 30 days, 2 festivals and 4 Sundays.
    assert account.cash == kept * 5 * 12 * 10_000 + ceil(30 * (WOMANS_FOOD + 27) + 2 * 200 + 4 * 2 * 102)


def test_i12_each_crop_starts_with_ten_different_past_yields(stocked):
    history = stocked.single(YieldHistory).kg_per_ropani
    assert len(history) == 7
    for crop, yields in history.items():
        assert len(set(yields)) == len(yields) == 10
        assert min(yields) > 0 and max(yields) < 2 * stocked.parameters.crops.kinds[crop].standard_yield


def test_i13_future_yields_are_fixed_by_the_seed_whoever_lives_in_the_village():
    def yields(types, seed):
        return start(types, 1, {"steps": 365 + 19, "seed": seed}).run()["yields"]["kg_per_ropani"].to_list()

    harvests = yields({"lone": 30}, seed=1)
    assert len(set(harvests)) == 7 + 2
    assert harvests == yields({"nuclear": 30}, seed=1)
    assert set(harvests).isdisjoint(yields({"lone": 30}, seed=2))


def test_i14_wheat_cabbage_and_cauliflower_are_standing_as_the_strategy_says():
    sim = start({"couple": 40}, 3, acreage(22))
    for _, (land, strategy) in sim.query(Land, CropStrategy):
        farm = plots(sim, land)
        standing = Counter(plot.crop for plot in farm if plot.crop)
        assert standing == {crop: strategy.fields[crop] for crop in ("wheat", "cabbage", "cauliflower")}
        assert sum(strategy.fields.values()) == 44
        assert not any(plot.crop for plot in farm if plot.paddy)


def test_i14_standing_crops_and_first_animals_were_paid_for_before_the_start(stocked):
    assert set(stocked.run()["ledger"]["category"]) == {"opening"}


@pytest.mark.slow
def test_i7_the_opening_census_counts_the_adults_that_the_regression_implies():
    """Its standard errors give 14 x (1.6715 / 0.4728)^2 = 175 for the sum of each household's adults, squared."""
    scenario, squares = ev.load_scenario("nepal/calibration").override({"steps": 0, "record.every": "step"}), []
    for seed in range(12):
        results = ev.Simulation(scenario, seed).run()
        homes, counted = results["households"], results["summary"].row(0, named=True)
        assert (counted["opening_adults"], counted["opening_goats"]) == (homes["adults"].sum(), homes["goats"].sum())
        assert counted["opening_adults_squared"] == (homes["adults"] ** 2).sum()
        assert counted["opening_labourers"] == (results["villagers"]["career"] == "labouring").sum()
        squares.append(counted["opening_adults_squared"])
    assert mean(squares) == approx(175, abs=25)
