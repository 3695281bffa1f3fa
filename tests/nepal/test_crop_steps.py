"""Each of CropSystem's steps can be replaced in a subclass, and the replacement takes effect."""

from collections import Counter

import polars as pl
import pytest
from hamlet import Hamlet
from pytest import approx

import ecs_village as ev
from ecs_village.components import CropStrategy
from ecs_village.systems import CropSystem
from ecs_village.systems.nepal import crops

POTATO_PLANTING, MAIZE_PLANTING, POTATO_HARVEST = 29, 57, 170


def farm(system, until):
    """A lone woman with 35 fields. By the paper's rules she plans 20 of potatoes, and one of each grain."""
    village = Hamlet("Crop", steps=365)
    village.sim.replace_system("CropSystem", system)
    home = village.household(fields=35)
    village.woman(home)
    village.until(until)
    return village, home


def growing(village, home):
    return Counter(plot.crop for plot in village.plots(home) if plot.crop)


class Plans(CropSystem):
    def __init__(self, **fields):
        self.fields = fields

    def update_crop_strategy(self, sim):
        for _, (strategy,) in sim.query(CropStrategy):
            strategy.fields = self.fields


class Yields(CropSystem):
    def __init__(self, kg_per_ropani):
        self.kg_per_ropani = kg_per_ropani

    def draw_yield(self, sim, name):
        return self.kg_per_ropani


class Expects(CropSystem):
    def __init__(self, **kg_per_ropani):
        self.kg_per_ropani = kg_per_ropani

    def forecast_yields(self, sim):
        return {**super().forecast_yields(sim), **self.kg_per_ropani}


def test_the_forecast_of_yields_decides_how_much_grain_is_planted():
    # She needs 9.49 kg of maize. At 4 kg a ropani, a field of half a ropani gives 2 kg.
    assert growing(*farm(Expects(maize=4), MAIZE_PLANTING))["maize"] == 5


def test_the_forecast_of_yields_is_in_the_forecast_of_cash():
    def expected_cash(kg_per_ropani):
        village, home = farm(Expects(potato=kg_per_ropani), POTATO_PLANTING)
        return village.sim.ledger.forecast(POTATO_HARVEST - POTATO_PLANTING)[home][-1]

    assert expected_cash(300) - expected_cash(200) == approx(20 * 0.5 * 100 * 22)


def test_a_replaced_strategy_is_what_is_planted():
    assert growing(*farm(Plans(maize=7), MAIZE_PLANTING)) == {"maize": 7}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"potatoe": 3}, 'Did you mean "potato"'), ({"potato": -1}, "whole number"), ({"potato": 2.5}, "whole number")],
)
def test_a_strategy_that_cannot_be_planted_is_refused(fields, cause):
    with pytest.raises(ev.SimulationError, match=cause):
        farm(Plans(**fields), POTATO_PLANTING)


def test_planting_can_be_replaced():
    class NoPotatoes(CropSystem):
        def plant_crops(self, sim, name):
            if name != "potato":
                super().plant_crops(sim, name)

    assert growing(*farm(NoPotatoes(), MAIZE_PLANTING)) == {"maize": 1}


def test_a_replaced_yield_is_recorded_and_sold():
    village, _ = farm(Yields(100), POTATO_HARVEST)
    assert village.run()["yields"].filter(pl.col("crop") == "potato")["kg_per_ropani"].item() == 100
    assert village.flows("crop_sale")[POTATO_HARVEST] == approx(20 * 0.5 * 100 * 22)


@pytest.mark.parametrize("kg_per_ropani", [None, -1, float("nan")])
def test_a_yield_that_is_no_amount_is_refused(kg_per_ropani):
    with pytest.raises(ev.SimulationError, match="must be a number of zero or more"):
        farm(Yields(kg_per_ropani), POTATO_HARVEST)


def test_the_harvest_can_be_replaced():
    class Rots(CropSystem):
        def harvest_crops(self, sim, name):
            crops.reap_all(sim, name)

    village, home = farm(Rots(), POTATO_HARVEST)
    assert "potato" not in growing(village, home)
    village.run()
    assert village.flows("crop_sale") == {}


def test_a_system_that_calls_the_modules_functions_farms_as_the_bundled_one_does():
    class ByHand(ev.System):
        def process(self, sim):
            for name, crop in sim.parameters.crops.kinds.items():
                if sim.clock.day_of_year == crop.harvest_day:
                    crops.harvest(sim, name)
                if sim.clock.day_of_year == crop.planting_day:
                    crops.plant(sim, name)

    ours, theirs = (farm(system, 1)[0].run()["ledger"] for system in (CropSystem(), ByHand()))
    assert "crop_sale" in ours["category"] and ours.equals(theirs)
