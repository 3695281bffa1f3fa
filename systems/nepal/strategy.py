"""How a household divides its fields between crops (section S6 of the paper)."""

from collections.abc import Mapping
from functools import lru_cache
from math import ceil, floor

from ecs_village import DAYS_PER_YEAR, rule
from ecs_village.components import Land
from ecs_village.components.farming import CropMix
from ecs_village.systems.nepal.aliases import NepalReader, NepalSimulation, NepalView
from ecs_village.systems.nepal.expenses import food_needs
from ecs_village.systems.nepal.livestock import daily_feed_kg
from ecs_village.systems.nepal.mixes import MARGIN, by_crop, harvests_a_field, mix_in_fields, worked_land
from ecs_village.systems.nepal.parameters.crops import Choice, Crops, Use

Ratios = tuple[tuple[str, float], ...]


def plan_crops(sim: NepalSimulation, household: int, expected_yields: Mapping[str, float]) -> dict[str, int]:
    """Return a dict from crop name to the number of fields that a household will sow with it in the year ahead.

    For a crop with several harvests a year, the number is the sum over all of its seasons.
    """
    crops = sim.parameters.crops
    if crops.choice is Choice.SURVEYED and sim.has(household, CropMix):
        return by_crop(sim.value(mix_in_fields, household))
    fields, paddies, needs_kg = sim.value(land_and_needs, household)
    if not crops.has_other_harvests:
        return allocate(crops, fields, paddies, needs_kg, expected_yields)
    # A field is given to one crop for the year. It bears that crop's other harvests too, where they do not overlap.
    times = {name: harvests_a_field(crops, name) for name in crops.kinds}
    main = allocate(crops, fields, paddies, needs_kg, {name: expected_yields[name] * times[name] for name in times})
    return {name: floor(number * times[name] + MARGIN) for name, number in main.items()}


@rule(Land)
def land_and_needs(view: NepalView, household: int, _: Land) -> tuple[int, int, dict[str, float]]:
    """Return the dry fields and paddies that a household can work, and its yearly need of each crop in kg."""
    return *worked_land(view, household), yearly_needs(view, household)


def yearly_needs(view: NepalReader, household: int) -> dict[str, float]:
    """Return the kg of each crop that today's residents and animals need in a year, with every meal at home."""
    eaters, staples = sum(view.value(food_needs, household).values()), view.parameters.food.staples_kg
    feed = view.value(daily_feed_kg, household)
    return {name: (eaters * staples.get(name, 0) + feed.get(name, 0)) * DAYS_PER_YEAR for name in {**staples, **feed}}


def allocate(
    crops: Crops, fields: int, paddies: int, needs_kg: Mapping[str, float], expected_yields: Mapping[str, float]
) -> dict[str, int]:
    """Return the number of fields that a household gives to each crop.

    Grain comes first. It gets enough of the dry `fields` to grow `needs_kg` at the expected yields, or all of them if
    that is still too little. Cash crops share the rest, in proportion to each crop's `ratio`. The `paddies` go to the
    paddy crops, which in the paper is only rice.
    """
    ratios, field_ropani, grain = crops.ratios, crops.field_ropani, []
    for name, _ in ratios[Use.GRAIN]:
        kg_per_field = expected_yields[name] * field_ropani
        grain.append(ceil(needs_kg.get(name, 0) / kg_per_field - MARGIN) if kg_per_field > 0 else 0)
    return share_out(fields, paddies, tuple(grain), *ratios.values()).copy()


@lru_cache(maxsize=4096)
def share_out(
    fields: int, paddies: int, wanted: tuple[int, ...], grains: Ratios, cash: Ratios, paddy: Ratios
) -> dict[str, int]:
    """Divide a household's dry `fields` and its `paddies` among crops, and return the number for each crop.

    `grains`, `cash` and `paddy` list the three types of crop, as (name, relative share) pairs. `wanted` is the number
    of fields needed for each grain, in the order of `grains`.

    The grains get dry fields first, and are scaled down if there are too few. The cash crops share any dry fields that
    are left, and the paddy crops share the paddies.
    """
    grain, spare = dict(zip(dict(grains), wanted, strict=True)), fields - sum(wanted)
    if spare < 0:
        grain, spare = scale_down(grain, fields), 0
    return {**grain, **divide(spare, cash), **divide(paddies, paddy)}


def divide(fields: int, ratios: Ratios) -> Mapping[str, int]:
    """Divide fields among crops in proportion to `ratios`, which holds (crop name, relative share) pairs.

    Each crop's number is rounded up in turn while fields remain, so the last crops may get less than their share.
    """
    total, left, shares = sum(ratio for _, ratio in ratios), fields, {}
    for name, ratio in ratios:
        shares[name] = min(ceil(fields * ratio / total - MARGIN), left) if ratio else 0
        left -= shares[name]
    return shares


def scale_down(wanted: Mapping[str, int], fields: int) -> dict[str, int]:
    """Share `fields` among crops that together want more than that, in proportion to the numbers `wanted`.

    The shares are rounded by the method of largest remainders.
    """
    total = sum(wanted.values())
    shares = {name: number * fields // total for name, number in wanted.items()}
    for name in sorted(wanted, key=lambda name: -(wanted[name] * fields % total))[: fields - sum(shares.values())]:
        shares[name] += 1
    return shares
