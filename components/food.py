"""Food security: what a model supplies to be scored, and the scores. Each is a set of arrays on one entity."""

from functools import cache
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import SimulationError

Floats = NDArray[np.float64]
Ids = NDArray[np.int64]


def column(blank: float = 0.0) -> Any:
    """A field of `Rows`. `blank` is its value for an entity that has just come."""
    return attrs.field(factory=lambda: np.zeros(0), metadata={"blank": blank})


@attrs.define(eq=False)
class Rows:
    """Arrays with a row for each of some entities, in id order."""

    entity: Ids = attrs.Factory(lambda: np.zeros(0, np.int64))
    """The household, or plot, to which each value belongs."""

    def follow(self, entities: Ids) -> None:
        """Drop the rows of entities that have gone, and give blank rows to those that have come."""
        if entities is not self.entity and not np.array_equal(entities, self.entity):
            if (np.diff(entities) <= 0).any():
                raise SimulationError(f"{type(self).__name__} takes each entity once, in id order.")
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
        """Set every value to its blank, which is mostly zero."""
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

    Fill it in before `FoodSecuritySystem` runs. A household that needs nothing is not scored. `production` can be in
    any one unit.
    """

    need_kcal: Floats = column(np.nan)
    """The food energy that it needed, in kcal."""
    available_kcal: Floats = column(np.nan)
    """The food energy that was available to it, in kcal."""
    accessible_kcal: Floats = column(np.nan)
    """The food energy to which it had access, in kcal."""
    water: Floats = column(np.nan)
    """The share of its need that was met, from 0 to 1."""
    fuel: Floats = column(np.nan)
    """The share of its need that was met, from 0 to 1."""
    health: Floats = column(np.nan)
    """Its members' mean, from 0 to 1."""
    production: Floats = column(np.nan)
    """The crops that it harvested, added up in one unit, such as their value."""
    has_inputs: Floats = column(np.nan)
    """1 if it has access to farm inputs, and otherwise 0."""
    has_schemes: Floats = column(np.nan)
    """1 if it has access to a public work scheme, and otherwise 0."""
    grain_price: float = np.nan
    """The village's, for a kilogram."""


@attrs.define(eq=False)
class FoodSecurity(Rows):
    """Each household's latest scores of food security, from 0 to 100, and two measures behind them.

    NaN means that it has none.
    """

    availability: Floats = column(np.nan)
    """Its score for the availability of food."""
    access: Floats = column(np.nan)
    """Its score for access to food."""
    process_ability: Floats = column(np.nan)
    """How far its water, fuel and health let it make use of food."""
    utilisation: Floats = column(np.nan)
    """Its score for the utilisation of food."""
    stability: Floats = column(np.nan)
    """Its score for the stability of food."""
    security: Floats = column(np.nan)
    """The overall score."""
    utilised_kcal: Floats = column(np.nan)
    """Its accessible food in the month, scaled by its process-ability."""
    production_cv: Floats = column(np.nan)
    """The coefficient of variation of its harvests."""


@attrs.define(eq=False)
class FoodHistory(Rows):
    """The past months on which the stability of food is judged.

    The arrays are by row, month of the year and remembered year. NaN is a month not seen.
    """

    production: Floats = column(np.nan)
    """Each household's harvest in each remembered month."""
    village: Floats = attrs.Factory(lambda: np.zeros(0))
    """The grain price, and the shares of households with inputs and with schemes, in each of those months."""
    months: int = 0
    """How many have been scored."""
