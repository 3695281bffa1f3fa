"""The parameters and state of `food_security.py`. They stand apart so that a copy of that file shares them."""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village import Parameters, component, parameter
from ecs_village.systems.malawi import CalorieNeeds
from ecs_village.systems.nepal import NepalParameters
from ecs_village.systems.shares import share

DIMENSIONS = ("availability", "access", "utilisation", "stability", "security")


def _met(about: str) -> Any:
    return share(1.0, about, "assumed: Nepal's model has none")


@attrs.frozen
class Nutrition(Parameters):
    kcal_per_kg: Mapping[str, float] = parameter(
        {"maize": 3600, "millet": 3300, "wheat": 3400, "rice": 3600, "potato": 770, "cabbage": 250, "cauliflower": 250},
        about="Of each crop",
        unit="kcal per kg",
        source="assumed",
        low=0,
        high=9000,
    )
    water: float = _met("Of the need for water, that is met")
    fuel: float = _met("Of the need for fuel, that is met")
    health: float = _met("Everyone's health")
    grain: str = parameter("rice", about="The crop whose price is the market's", source="assumed: Table 5's staple")


class FedParameters(NepalParameters):
    """The type of `sim.parameters` in this mix: the Nepal model's parameters, with the two groups that the mix adds."""

    nutrition: Nutrition
    calorie_needs: CalorieNeeds


@component
class LastMonth:
    step: int = 0
    borrowed: tuple[tuple[int, float], ...] = ()
    """What each account had borrowed in all by then."""


@component
class ScoreTotals:
    months: int = 0
    """One for each household in each month."""
    sums: tuple[float, ...] = (0.0,) * len(DIMENSIONS)
