"""A household's own crops as its food: stored after the harvest, or eaten from the field before it.

The paper's households sell every harvest and buy all their food, which costs them nothing while prices are level.
The ledger still does that here. What a household gains by not having to buy is booked as a sale of its crop.
"""

from collections.abc import Callable, Mapping

from ecs_village import DAYS_PER_YEAR
from ecs_village.components import Conditions, Household
from ecs_village.components.farming import CropMix, EatenEarly, Granary
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.mixes import SeasonKey, standing_by_season
from ecs_village.systems.nepal.shocks import own_factor
from ecs_village.systems.nepal.strategy import yearly_needs


def village_factor(sim: NepalSimulation, name: str, step: int) -> float:
    """Return the multiplier on the whole village's yield of the crop `name`, on a time step.

    It is the product of the `yield_multiplier` parameters and of any village-wide shocks on that step.
    """
    crops = sim.parameters.crops
    factor = sim.single(Conditions).factor
    return crops.yield_multiplier * crops.kinds[name].yield_multiplier * factor(name, step) * factor("crops", step)


def household_factor(sim: NepalSimulation, household: int, name: str, step: int) -> float:
    """Return a household's yield of a crop on a time step, relative to the village's."""
    mix = sim.find(household, CropMix)
    return own_factor(sim, household, name, step) * (mix.yield_factors.get(name, 1) if mix else 1)


def store(sim: NepalSimulation, name: str, harvests_kg: Mapping[int, float]) -> None:
    """Put part of each household's harvest of the crop `name` in its granary.

    A household stores the crop's `kept_share` of its harvest, but never holds more than it needs in a year.
    """
    crop = sim.parameters.crops.kinds[name]
    price = crop.price_on(sim.clock.day_of_year)
    for household, harvest in harvests_kg.items():
        granary = sim.find(household, Granary) or Granary()
        old = granary.kg.get(name, 0)
        new = min(crop.kept_share * harvest, yearly_needs(sim, household).get(name, 0) - old)
        if new > 0:
            average = (old * granary.prices.get(name, 0) + new * price) / (old + new)
            sim.add(household, Granary({**granary.kg, name: old + new}, {**granary.prices, name: average}))


def eat_from_granaries(sim: NepalSimulation) -> None:
    """Take this month's food from each household's granary, and pay the household what it gained by storing it.

    To keep the accounts simple, every harvest is booked as sold and all food as bought, even when grain is stored. The
    only gain from storing is therefore the rise in the grain's price since the harvest. If the price has fallen, the
    household is charged the difference.

    Because stored grain was booked as sold, its value is part of the household's cash. A household with less cash than
    that value must have spent some of it, so its store of grain is reduced to match.
    """
    crops = sim.parameters.crops
    days = sim.clock.next_on("month") - sim.clock.step
    for household, (granary, _) in sim.query(Granary, Household):
        if worth := sum([kg * granary.prices[name] for name, kg in granary.kg.items()]):
            unsold, needs, left = min(max(sim.ledger.cash(household), 0) / worth, 1), yearly_needs(sim, household), {}
            for name, kg in granary.kg.items():
                eaten = min(unsold * kg, needs.get(name, 0) * days / DAYS_PER_YEAR)
                gain = crops.kinds[name].price_on(sim.clock.day_of_year) - granary.prices[name]
                sim.ledger.book(household, "crop_sale", eaten * gain)
                left[name] = unsold * kg - eaten
            granary.kg = left


def eat_from_fields(
    sim: NepalSimulation, household: int, wanted: float, loss: float, yield_on: Callable[[str, int], float]
) -> float:
    """Let a household eat or barter its nearly ripe crops, and return their value, which is at most `wanted`.

    A crop that is picked early loses the share `loss` of its final weight, so each kg eaten takes more than a kg from
    the harvest. `yield_on(crop, step)` gives the yield of the coming harvest, so a failing crop has less to give.
    Today's parameters are used, even if the scenario changes them before the harvest.
    """
    crops = sim.parameters.crops
    today, saved = sim.clock.day_of_year, 0.0
    taken = dict((sim.find(household, EatenEarly) or EatenEarly()).kg)
    for key, fields in sorted(sim.value(standing_by_season, household).items()):
        name, crop, price = key[0], crops.kinds[key[0]], crops.kinds[key[0]].price_on(today)
        harvest = sim.clock.next_day_of_year(crops.seasons[name][key[1]].harvest_day, after=sim.clock.step)
        if price and harvest - sim.clock.step <= crop.early_days:
            factor = village_factor(sim, name, harvest) * household_factor(sim, household, name, harvest)
            kg_per_field = crops.field_ropani * yield_on(name, harvest) * factor
            standing = fields * kg_per_field - taken.get(key, 0)
            if (kg := min(standing * (1 - loss), (wanted - saved) / price)) > 0:
                taken[key] = taken.get(key, 0) + kg / (1 - loss)
                saved += kg * price
    if saved:
        sim.add(household, EatenEarly(taken))
        sim.ledger.book(household, "crop_sale", saved)
    return saved


def settle_early_eating(sim: NepalSimulation, key: SeasonKey) -> dict[int, float]:
    """Return a dict from household to the kg of today's harvest that it has lost by eating the crop before it was ripe.

    `key` is the (crop name, season number) that is being harvested. Each household's record of eating that crop early
    is then cleared.
    """
    taken = {}
    for household, (early,) in sim.query(EatenEarly):
        if key in early.kg:
            taken[household] = early.kg[key]
            early.kg = {other: kg for other, kg in early.kg.items() if other != key}
    return taken
