"""The land that a household can work, the mix of crops that it keeps, and the seasons in which it sows them."""

from collections import Counter
from collections.abc import Hashable, Mapping
from math import floor, inf
from typing import TypeVar

from ecs_village import rule
from ecs_village.components import Career, CropStrategy, Household, Land, Plot
from ecs_village.components.farming import CropMix
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.draws import round_half_up
from ecs_village.systems.nepal.kinship import is_adult
from ecs_village.systems.nepal.parameters.crops import Crops, Use

K = TypeVar("K", bound=Hashable)

SeasonKey = tuple[str, int]
"""A crop's name, and the number of one of its seasons."""

MARGIN = 1e-9
"""A tolerance for rounding, so that 2.0000000000000004 or 1.9999999999999998 fields count as exactly two."""


@rule(Household)
def workable_fields(view: NepalView, household: int, home: Household) -> float:
    """Return the most fields that a household has the labour to keep under crops at one time.

    The result is infinite if `crops.workable_per_adult` is not set. A household that has only children at home counts
    as having one adult.
    """
    crops = view.parameters.crops
    if crops.workable_per_adult is None:
        return inf
    residents = [villager for villager in home.members if view.get(villager, Career).resident]
    workers = sum([is_adult(view, villager) for villager in residents]) or min(len(residents), 1)
    return floor(workers * crops.workable_per_adult / crops.field_ropani + MARGIN)


def worked_land(view: NepalView, household: int) -> tuple[int, int]:
    """Return the numbers of dry fields and of paddies that a household has enough adults to work.

    If it cannot work them all, the paddies take priority.
    """
    paddy = view.tally(household, Plot, "paddy")
    if view.parameters.crops.workable_per_adult is None:
        return paddy[False], paddy[True]
    most = int(view.value(workable_fields, household))
    return min(paddy[False], max(most - paddy[True], 0)), min(paddy[True], most)


@rule(CropMix, Land)
def mix_in_fields(view: NepalView, household: int, mix: CropMix, land: Land) -> dict[SeasonKey, int]:
    """Convert a household's mix of crops, given as shares of its land, to a number of fields for each crop and season.

    The numbers are reduced if they exceed the land that the household can work at one time.
    """
    crops = view.parameters.crops
    plan: dict[SeasonKey, int] = {}
    for is_paddy, room in zip((False, True), worked_land(view, household), strict=True):
        wanted = {
            key: share * len(land.plots)
            for key, share in mix.land_shares.items()
            if (crops.kinds[key[0]].use is Use.PADDY) == is_paddy
        }
        crowding = areas_at_once(crops, wanted)
        fitted = {key: area * min(room / crowding[key], 1) for key, area in wanted.items() if area and room}
        plan |= apportion(round_half_up(sum(fitted.values())), fitted)
    return plan


def areas_at_once(crops: Crops, areas: Mapping[SeasonKey, float]) -> dict[SeasonKey, float]:
    """Return, for each crop, the most land that a household has under all its crops while that crop is growing.

    `areas` gives the area sown for each (crop, season), and the result has the same keys. For example, if 3 ropani of
    maize and 2 of beans are in the ground together, the result is 5 for each of them.
    """
    seasons = {key: crops.seasons[key[0]][key[1]] for key in areas}
    sown = {
        day: sum([areas[key] for key, season in seasons.items() if season.is_growing_after(day)])
        for day in {season.planting_day for season in seasons.values()}
    }
    return {key: max([sown[day] for day in sown if season.is_growing_after(day)]) for key, season in seasons.items()}


def harvests_a_field(crops: Crops, name: str) -> float:
    """Return a crop's cropping intensity: its area harvested in a year, divided by its peak area at one time."""
    weights = {(name, season.number): season.weight for season in crops.seasons[name]}
    return sum(weights.values()) / max(areas_at_once(crops, weights).values())


def apportion(total: int, weights: Mapping[K, float]) -> dict[K, int]:
    """Divide a whole number in proportion to some weights, by the method of largest remainders."""
    quotas = {key: total * weight / sum(weights.values()) for key, weight in weights.items()}
    shares = {key: floor(quota + MARGIN) for key, quota in quotas.items()}
    for key in sorted(quotas, key=lambda key: shares[key] - quotas[key])[: total - sum(shares.values())]:
        shares[key] += 1
    return shares


def by_crop(fields: Mapping[SeasonKey, int]) -> dict[str, int]:
    """Add up each crop's fields over its seasons."""
    totals: Counter[str] = Counter()
    for (name, _), number in fields.items():
        totals[name] += number
    return dict(totals)


@rule(CropStrategy)
def planned_by_season(view: NepalView, household: int, strategy: CropStrategy) -> dict[SeasonKey, int]:
    """Divide a household's planned fields of each crop among the crop's seasons.

    If the household keeps a fixed mix of crops, the division follows that mix. Otherwise it follows the seasons' usual
    relative areas.
    """
    crops = view.parameters.crops
    own = view.value(mix_in_fields, household) if view.has(household, CropMix) else {}
    plan: dict[SeasonKey, int] = {}
    for name, fields in strategy.fields.items():
        if fields and name in crops.kinds:
            weights: dict[SeasonKey, float] = {key: number for key, number in own.items() if key[0] == name and number}
            plan |= apportion(int(fields), weights or {(name, one.number): one.weight for one in crops.seasons[name]})
    return plan


@rule(Land)
def standing_by_season(view: NepalView, household: int, _: Land) -> Counter[SeasonKey]:
    """Count a household's fields that hold a crop, by the season for which each was sown."""
    crops = view.parameters.crops
    return Counter([season_of(crops, plot) for plot in view.owned(household, Plot) if plot.crop in crops.kinds])


def season_of(crops: Crops, plot: Plot) -> SeasonKey:
    """Return (crop name, season number) for the crop that is growing in a field.

    Seasons are counted from 0, which is the crop's main season. If a user's system has changed the field's crop, the
    field may still record a season that the new crop does not have. The main season is then returned.
    """
    assert plot.crop is not None
    return plot.crop, plot.season if plot.season < len(crops.seasons[plot.crop]) else 0


def inherit_mix(sim: NepalSimulation, household: int, parents: int) -> None:
    """Copy the parents' mix of crops to a new household, if the parents' household keeps a fixed mix."""
    if (mix := sim.find(parents, CropMix)) is not None:
        sim.add(household, CropMix(mix.land_shares, mix.yield_factors))
