"""The inputs from which food security is scored, and the scores. Each class is a set of arrays on one entity."""

from functools import cache
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import SimulationError

Floats = NDArray[np.float64]
Ids = NDArray[np.int64]


def column(blank: float = 0.0) -> Any:
    """Declare an array field in a subclass of `Rows`, with one row for each entity, such as each household.

    `blank` is the value that fills the row of a newly added entity.
    """
    return attrs.field(factory=lambda: np.zeros(0), metadata={"blank": blank})


@attrs.define(eq=False)
class Rows:
    """The base class of a component that holds arrays about many entities, such as all households.

    Each array has one row for each entity. The field `entity` lists those entities' ids, in ascending order.
    """

    entity: Ids = attrs.Factory(lambda: np.zeros(0, np.int64))
    """The household, or plot, to which each value belongs."""

    def follow(self, entities: Ids) -> None:
        """Resize every array so that it has one row for each id in `entities`.

        An entity that already had a row keeps its values, a new entity gets a blank row, and all other rows are
        dropped. Raises `SimulationError` unless the ids are in ascending order, without repeats.
        """
        if entities is not self.entity and not np.array_equal(entities, self.entity):
            if (np.diff(entities) <= 0).any():
                raise SimulationError(
                    f"{type(self).__name__}.follow needs each entity once, in id order. Sort the ids first."
                )
            old: Any = slice(len(self.entity))
            new = old
            if not np.array_equal(entities[old], self.entity):
                _, old, new = np.intersect1d(self.entity, entities, assume_unique=True, return_indices=True)
            for name, blank in self._blanks():
                values = getattr(self, name)
                moved = np.full((len(entities), *values.shape[1:]), blank)
                moved[new] = values[old]
                setattr(self, name, moved)
        self.entity = entities

    def clear(self) -> None:
        """Reset each array declared with `column(blank)` to its `blank` value, which is usually zero."""
        for name, blank in self._blanks():
            shape = getattr(self, name).shape
            setattr(self, name, np.full(shape, blank) if blank else np.zeros(shape))

    @classmethod
    @cache
    def _blanks(cls) -> list[tuple[str, float]]:
        return [(field.name, field.metadata["blank"]) for field in attrs.fields(cls) if "blank" in field.metadata]


@attrs.define(eq=False)
class FoodSupply(Rows):
    """What each household had and needed this month, from which its food security is scored.

    The model must fill in these arrays before `FoodSecuritySystem` runs. A household that needs no food is not scored.
    The harvests in `production` can be in any unit, as long as it is always the same one.
    """

    need_kcal: Floats = column(np.nan)
    """The food energy that the household needed, in kcal."""
    available_kcal: Floats = column(np.nan)
    """The food energy that was available to the household, in kcal."""
    accessible_kcal: Floats = column(np.nan)
    """The food energy to which the household had access, in kcal."""
    water: Floats = column(np.nan)
    """The share of the household's need for water that was met, from 0 to 1."""
    fuel: Floats = column(np.nan)
    """The share of the household's need for fuel that was met, from 0 to 1."""
    health: Floats = column(np.nan)
    """The mean health of the household's members, from 0 to 1."""
    production: Floats = column(np.nan)
    """The crops that the household harvested, added up in one unit, such as their value."""
    has_inputs: Floats = column(np.nan)
    """1 if the household has access to farm inputs, and otherwise 0."""
    has_schemes: Floats = column(np.nan)
    """1 if the household has access to a public work scheme, and otherwise 0."""
    grain_price: float = np.nan
    """The price of a kilogram of grain in the village."""


@attrs.define(eq=False)
class FoodSecurity(Rows):
    """Each household's latest food security scores (0 to 100), its usable food and the variability of its harvests.

    NaN means that the household has no score.
    """

    availability: Floats = column(np.nan)
    """The household's score for the availability of food."""
    access: Floats = column(np.nan)
    """The household's score for access to food."""
    process_ability: Floats = column(np.nan)
    """The household's score for how far its water, fuel and health let it make use of food."""
    utilisation: Floats = column(np.nan)
    """The household's score for the utilisation of food."""
    stability: Floats = column(np.nan)
    """The household's score for the stability of food."""
    security: Floats = column(np.nan)
    """The household's overall score for food security."""
    utilised_kcal: Floats = column(np.nan)
    """The food that the household could access in the month, in kcal, scaled by `process_ability`."""
    production_cv: Floats = column(np.nan)
    """The coefficient of variation of the household's harvests."""


@attrs.define(eq=False)
class FoodHistory(Rows):
    """The harvests and prices of past months, from which the stability of each household's food supply is scored.

    `production` is indexed by household, month of the year and remembered year. NaN marks a month that was not
    observed.
    """

    production: Floats = column(np.nan)
    """Each household's harvest in each remembered month."""
    village: Floats = attrs.Factory(lambda: np.zeros(0))
    """The grain price, and the shares of households with farm inputs and work schemes, in each remembered month."""
    months: int = 0
    """The number of months that have been scored."""
