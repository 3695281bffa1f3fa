"""How a household divides its fields between crops (S6)."""

from collections.abc import Mapping
from functools import lru_cache
from math import ceil

from ecs_village import DAYS_PER_YEAR, Simulation, View, rule
from ecs_village.components import Land, Plot
from ecs_village.systems.nepal.expenses import food_needs
from ecs_village.systems.nepal.livestock import daily_feed_kg
from ecs_village.systems.nepal.parameters.crops import Crops, Use

Ratios = tuple[tuple[str, float], ...]

_MARGIN = 1e-9
"""Keeps a need of exactly two fields, held as 2.0000000000000004, from rounding up to three."""


def plan_crops(sim: Simulation, household: int, expected_yields: Mapping[str, float]) -> dict[str, int]:
    return allocate(sim.parameters.crops, *sim.value(land_and_needs, household), expected_yields)


@rule(Land)
def land_and_needs(view: View, household: int, _: Land) -> tuple[int, int, dict[str, float]]:
    """Ordinary fields, paddies, and the year's needs."""
    paddy = view.tally(household, Plot, "paddy")
    return paddy[False], paddy[True], yearly_needs(view, household)


def yearly_needs(view: View, household: int) -> dict[str, float]:
    """A year of today's residents and animals, in kg of each crop. Conservatively, every meal is eaten at home."""
    eaters, staples = sum(view.value(food_needs, household).values()), view.parameters.food.staples_kg
    feed = view.value(daily_feed_kg, household)
    return {name: (eaters * staples.get(name, 0) + feed.get(name, 0)) * DAYS_PER_YEAR for name in staples | feed}


def allocate(
    crops: Crops, fields: int, paddies: int, needs_kg: Mapping[str, float], expected_yields: Mapping[str, float]
) -> dict[str, int]:
    """Grain first, enough to meet the needs; then cash crops by their ratio. Paddies always grow rice."""
    ratios, field_ropani, grain = crops.ratios, crops.field_ropani, []
    for name, _ in ratios[Use.GRAIN]:
        kg_per_field = expected_yields[name] * field_ropani
        grain.append(ceil(needs_kg.get(name, 0) / kg_per_field - _MARGIN) if kg_per_field > 0 else 0)
    return share_out(fields, paddies, tuple(grain), *ratios.values()).copy()


@lru_cache(maxsize=4096)
def share_out(
    fields: int, paddies: int, wanted: tuple[int, ...], grains: Ratios, cash: Ratios, paddy: Ratios
) -> dict[str, int]:
    grain, spare = dict(zip(dict(grains), wanted, strict=True)), fields - sum(wanted)
    if spare < 0:
        grain, spare = scale_down(grain, fields), 0
    return {**grain, **divide(spare, cash), **divide(paddies, paddy)}


def divide(fields: int, ratios: Ratios) -> Mapping[str, int]:
    """Each crop's share, rounded up in turn for as long as fields remain."""
    total, left, shares = sum(ratio for _, ratio in ratios), fields, {}
    for name, ratio in ratios:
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
