"""The costs and sales of crops that households include in their forecasts of cash (section S11 of the paper)."""

import warnings
from collections.abc import Mapping
from typing import Any

from ecs_village import DAYS_PER_YEAR, Forecast, VillageWarning
from ecs_village.components import CropStrategy, Household, OwnConditions, Plot
from ecs_village.components.farming import CropMix, EatenEarly
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.fieldwork import input_cost, oxen_hire, sale_value
from ecs_village.systems.nepal.mixes import planned_by_season, standing_by_season
from ecs_village.systems.nepal.own_food import household_factor

Flows = dict[Any, list[tuple[int, float]]]
"""The expected payments for one field, as (step, amount) pairs, for each season of each crop."""


def foresee_crops(sim: NepalSimulation, forecast: Forecast, expected: Mapping[str, float]) -> None:
    """Add the costs and sales of the standing and planned crops to a forecast of cash, at the `expected` yields."""
    crops = sim.parameters.crops
    clock, by_season = sim.clock, crops.has_other_harvests
    harvests: Flows = {}
    coming: Flows = {}
    # While each crop has one season, its name stands for that season, and the fields need not be counted again.
    seasons = {(one.crop, one.number) if by_season else one.crop: one for own in crops.seasons.values() for one in own}
    for key, season in seasons.items():
        crop = crops.kinds[season.crop]
        sale = sale_value(crops, crop, expected[season.crop], season.harvest_day)
        cost, planting = input_cost(crops, crop, season.planting_day), season.planting_day
        harvests[key] = [(clock.next_day_of_year(season.harvest_day, after=clock.step), sale)]
        coming[key] = []
        for step in range(clock.next_day_of_year(planting, after=clock.step), forecast.last + 1, DAYS_PER_YEAR):
            coming[key] += (step, -cost), (step + crop.season_days, sale)

    hire, growing = sim.current(oxen_hire), sim.tallies(Plot, "crop")
    plans: Mapping[int, Mapping[Any, int]] = {
        home: plan.fields for home, (plan, _) in sim.query(CropStrategy, Household)
    }
    standing: Mapping[int, Mapping[Any, int]] = {home: growing[home] for home in plans if home in growing}
    for name in set().union(*standing.values()).difference(crops.kinds, [None]):
        doubt = f'A field holds "{name}", which is not in crops.kinds and will never be harvested. Add the crop there.'
        warnings.warn(doubt, VillageWarning, stacklevel=1)
    if by_season:
        standing = {home: sim.value(standing_by_season, home) for home in standing}
        plans = {home: sim.value(planned_by_season, home) for home in plans}
    forecast.expect_for_each(standing, harvests, less=hire)
    forecast.expect_for_each(plans, coming, less=hire)

    for household in {home: None for own in (OwnConditions, CropMix) for home, _ in sim.query(own, CropStrategy)}:
        for fields, flows in ((standing.get(household, {}), harvests), (plans.get(household, {}), coming)):
            for key in fields.keys() & flows.keys():
                for step, sale in (flow for flow in flows[key] if flow[1] > 0):
                    loss = fields[key] * sale * (1 - household_factor(sim, household, seasons[key].crop, step))
                    forecast.expect(household, -loss, step)
    for household, (early,) in sim.query(EatenEarly):
        for (name, number), kg in early.kg.items():
            key = (name, number) if by_season else name
            (step, sale), day = harvests[key][0], seasons[key].harvest_day
            whole = standing.get(household, {}).get(key, 0) * sale * household_factor(sim, household, name, step)
            forecast.expect(household, -min(kg * crops.kinds[name].price_on(day), whole), step)
