"""The seasonal change in the cost of the crops that people and animals eat. The paper's prices have no seasons."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from ecs_village import DAYS_PER_YEAR, Order
from ecs_village.systems.nepal.aliases import NepalView
from ecs_village.systems.nepal.parameters.crops import Crops
from ecs_village.systems.nepal.parameters.units import MONTH_STARTS

_MONTHS = [tuple(range(first, stop)) for first, stop in pairwise([*MONTH_STARTS, DAYS_PER_YEAR + 1])]


def premium(crops: Crops, kg: Mapping[str, float], day_of_year: int) -> float:
    """Return the extra cost of buying some crops on a given day of the year, compared with their usual prices.

    `kg` maps each crop's name to the amount bought. The result is negative when crops are cheap, as they are after a
    harvest.
    """
    kinds = crops.kinds
    return sum([amount * (kinds[name].price_on(day_of_year) - kinds[name].price) for name, amount in kg.items()])


def premium_orders(view: NepalView, category: str, kg: Mapping[str, float], times: float = 1.0) -> Iterator[Order]:
    """Yield recurring payments that adjust the cost of a daily purchase of crops for each month's prices.

    `kg` gives the amount of each crop, and `times` multiplies those amounts, for example by the number of people fed.
    Each payment is the difference from the cost at the usual prices, and is booked under `category`.
    """
    crops = view.parameters.crops
    if seasonal := {name: amount for name, amount in kg.items() if amount and crops.kinds[name].seasonal_prices}:
        for days in _MONTHS:
            yield Order(category, -times * premium(crops, seasonal, days[0]), view.yearly(*days))
