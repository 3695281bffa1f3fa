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
    """Declare a parameter from 0 to 1, with a default of 1, for something that the Nepal model does not simulate.

    An example is the share of a household's need for water that is met.
    """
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
    """A type hint for `sim.parameters` when food security is scored in the Nepal village.

    It has the Nepal model's parameters, and the added sections `nutrition` and `calorie_needs`.
    """

    nutrition: Nutrition
    calorie_needs: CalorieNeeds


@component
class LastMonth:
    """A record of the previous month's end, from which `NepalFoodSupply` finds this month's length and new borrowing.

    `step` is the step on which that month ended. `borrowed` has the total borrowed by then, for each household and each
    person with finances of their own.
    """

    step: int = 0
    borrowed: tuple[tuple[int, float], ...] = ()
    """Each account's entity, with the total that it had borrowed by that step."""


@component
class ScoreTotals:
    """The running sums of households' monthly food security scores, from which the run's mean scores are worked out.

    There is one sum for each kind of score that `DIMENSIONS` names, such as availability and access.
    """

    months: int = 0
    """The number of household-months that have been scored."""
    sums: tuple[float, ...] = (0.0,) * len(DIMENSIONS)
