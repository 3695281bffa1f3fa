"""How a household divides its fields between crops (S6)."""

from collections.abc import Mapping
from math import ceil

from ecs_village.components import Animal, Herd, Household, Land, Plot
from ecs_village.systems.nepal.expenses import food_need
from ecs_village.systems.nepal.livestock import kind_of
from ecs_village.systems.nepal.parameters.crops import Crops, Use

from ecs_village.clock import DAYS_PER_YEAR
from ecs_village.rules import Reader

_MARGIN = 1e-9
"""Keeps a need of exactly two fields, held as 2.0000000000000004, from rounding up to three."""


def plan_crops(view: Reader, household: int, expected_yields: Mapping[str, float]) -> dict[str, int]:
    plots = view.get(household, Land).plots
    paddies = sum([view.get(plot, Plot).paddy for plot in plots])
    return allocate(
        view.parameters.crops, len(plots) - paddies, paddies, yearly_needs(view, household), expected_yields
    )


def yearly_needs(view: Reader, household: int) -> dict[str, float]:
    """A year of today's residents and animals, in kg of each crop. Conservatively, every meal is eaten at home."""
    eaters = sum([food_need(view, villager) for villager in view.get(household, Household).members])
    daily = {name: kg * eaters for name, kg in view.parameters.food.staples_kg.items()}
    for animal in view.get(household, Herd).animals:
        for name, kg in kind_of(view, view.get(animal, Animal)).feed_kg.items():
            daily[name] = daily.get(name, 0) + kg
    return {name: kg * DAYS_PER_YEAR for name, kg in daily.items()}


def allocate(
    crops: Crops, fields: int, paddies: int, needs_kg: Mapping[str, float], expected_yields: Mapping[str, float]
) -> dict[str, int]:
    """Grain first, enough to meet the needs; then cash crops by their ratio. Paddies always grow rice."""
    grain, cash, paddy = {}, {}, {}
    for name, crop in crops.kinds.items():
        if crop.use is Use.GRAIN:
            kg_per_field = expected_yields[name] * crops.field_ropani
            grain[name] = ceil(needs_kg.get(name, 0) / kg_per_field - _MARGIN) if kg_per_field > 0 else 0
        elif crop.use is Use.CASH:
            cash[name] = crop.ratio
        else:
            paddy[name] = crop.ratio
    if sum(grain.values()) > fields:
        grain = scale_down(grain, fields)
    return grain | divide(fields - sum(grain.values()), cash) | divide(paddies, paddy)


def divide(fields: int, ratios: Mapping[str, float]) -> dict[str, int]:
    """Each crop's share, rounded up in turn for as long as fields remain."""
    total, left, shares = sum(ratios.values()), fields, {}
    for name, ratio in ratios.items():
        shares[name] = min(ceil(fields * ratio / total - _MARGIN), left) if ratio else 0
        left -= shares[name]
    return shares


def scale_down(wanted: Mapping[str, int], fields: int) -> dict[str, int]:
    """Share too little land in proportion to need, by largest remainders."""
    total = sum(wanted.values())
    shares = {name: number * fields // total for name, number in wanted.items()}
    for name in sorted(wanted, key=lambda name: -(wanted[name] * fields % total))[: fields - sum(shares.values())]:
        shares[name] += 1
    return shares
