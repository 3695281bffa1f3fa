"""Each household's mix of crops at the start: the one that a survey found, or one that is drawn."""

from collections import defaultdict
from collections.abc import Sequence
from math import exp

from ecs_village import DAYS_PER_YEAR
from ecs_village.components import Land
from ecs_village.components.farming import CropMix
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.draws import pick_weighted
from ecs_village.systems.nepal.mixes import SeasonKey, areas_at_once
from ecs_village.systems.nepal.parameters.crops import Crops, Use
from ecs_village.systems.nepal.survey.cropping import area_of, middle_of
from ecs_village.systems.nepal.survey.records import HarvestRecord


def surveyed_areas(crops: Crops, harvests: Sequence[HarvestRecord]) -> dict[SeasonKey, float]:
    """Return the area of a household's surveyed harvests, by crop and season.

    Each harvest is assigned to the season that ends nearest to the month in which it was harvested.
    """
    areas: defaultdict[SeasonKey, float] = defaultdict(float)
    for harvest in (harvest for harvest in harvests if harvest.crop in crops.kinds):
        seasons = crops.seasons[harvest.crop]
        day = middle_of(harvest.harvest_month) if harvest.harvest_month else seasons[0].harvest_day
        gaps = [min(gap := abs(season.harvest_day - day), DAYS_PER_YEAR - gap) for season in seasons]
        areas[harvest.crop, gaps.index(min(gaps))] += harvest.land_ropani
    return dict(areas)


def land_needed(crops: Crops, harvests: Sequence[HarvestRecord], *, paddy: bool) -> float:
    """Return the peak area that surveyed harvests cover at one time, on paddy land if `paddy`, or else on dry land."""
    areas = surveyed_areas(crops, harvests)
    own = {key: area for key, area in areas.items() if (crops.kinds[key[0]].use is Use.PADDY) == paddy}
    return max(areas_at_once(crops, own).values(), default=0.0)


def give_mix(sim: NepalSimulation, household: int, harvests: Sequence[HarvestRecord]) -> None:
    """Give a household the mix of crops that its surveyed `harvests` show.

    If it has no surveyed harvests or no land, its mix is drawn at random from the crops that the village grows.
    """
    crops = sim.parameters.crops
    land = len(sim.get(household, Land).plots) * crops.field_ropani
    if not land or not (areas := surveyed_areas(crops, harvests)):
        sim.add(household, drawn_mix(sim, household))
        return
    factors, lasting = {}, sim.parameters.population.survey.own_yields
    for name in dict.fromkeys(name for name, _ in areas):
        if weighed := [one for one in harvests if one.crop == name and one.relative_yield is not None]:
            relative = sum(one.land_ropani * (one.relative_yield or 0) for one in weighed) / area_of(weighed)
            factors[name] = 1 + lasting * (relative - 1)
    sim.add(household, CropMix({key: area / land for key, area in areas.items()}, factors))


def drawn_mix(sim: NepalSimulation, household: int) -> CropMix:
    """Draw which crops a household grows, the season of each, and its yields relative to the village's.

    If chance gives a household no crop at all, it grows the one with the largest share of the village's land.
    """
    crops = sim.parameters.crops
    common = {name: crop for name, crop in crops.kinds.items() if crop.land_share}
    grown = [name for name, crop in common.items() if sim.luck(f"nepal.grows.{name}", household) < crop.growers]
    spread, shares, factors = sim.parameters.population.farms.yield_spread, {}, {}
    for name in grown or [max(common, key=lambda name: common[name].land_share)]:
        rng = sim.rng(f"nepal.mix.{name}", household, lifetime=True)
        season = pick_weighted([season.weight for season in crops.seasons[name]], rng.random())
        shares[name, season] = common[name].land_share / common[name].growers
        if spread:
            factors[name] = lognormal_factor(spread, rng.normal())
    return CropMix(shares, factors)


def lognormal_factor(spread: float, normal: float) -> float:
    """Convert a standard normal draw to a lognormal factor with a mean of 1, whose log has the SD `spread`."""
    return exp(spread * normal - spread**2 / 2)
