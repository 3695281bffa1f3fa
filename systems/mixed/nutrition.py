"""The parameters and components of `food_security.py`.

They have their own file so that a copy of that one shares them with the original.
"""

from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village import Parameters, component, parameter
from ecs_village.systems.malawi import CalorieNeeds
from ecs_village.systems.nepal import NepalParameters
from ecs_village.systems.shares import share

DIMENSIONS = ("availability", "access", "utilisation", "stability", "security")


def _assumed_share(about: str) -> Any:
    """Declare a share that the Nepal model does not simulate, and that is assumed to be 1."""
    return share(1.0, about, "assumed: Nepal's model has none")


@attrs.frozen
class Nutrition(Parameters):
    """The parameters that turn the Nepal village's harvests and spending into inputs for the food security scores."""

    kcal_per_kg: Mapping[str, float] = parameter(
        {"maize": 3600, "millet": 3300, "wheat": 3400, "rice": 3600, "potato": 770, "cabbage": 250, "cauliflower": 250},
        about="The food energy in each crop",
        unit="kcal per kg",
        source="assumed",
        low=0,
        high=9000,
    )
    water: float = _assumed_share("The share of every household's need for water that is met")
    fuel: float = _assumed_share("The share of every household's need for fuel that is met")
    health: float = _assumed_share("Everyone's health, where 1 is full health")
    grain: str = parameter(
        "rice",
        about="The crop whose price is used to score the stability of the market",
        source="assumed: Table 5's staple",
    )


class FedParameters(NepalParameters):
    """The type of `sim.parameters` in this mix: the Nepal model's parameters, with the two groups that the mix adds."""

    nutrition: Nutrition
    calorie_needs: CalorieNeeds


@component
class LastMonth:
    """The step on which the food supply was last reported, and the total that had been borrowed by then."""

    step: int = 0
    borrowed: tuple[tuple[int, float], ...] = ()
    """Each account's entity, with the total that it had borrowed by that step."""


@component
class ScoreTotals:
    """The running sums of the food security scores, in the order of `DIMENSIONS`, for the summary's means."""

    months: int = 0
    """The number of household-months that have been scored."""
    sums: tuple[float, ...] = (0.0,) * len(DIMENSIONS)
