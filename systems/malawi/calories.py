"""Calorie needs by age and sex (section 3.1.1 of the paper), for any model."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import Clock, Parameters, parameter
from ecs_village.components.food import Floats

_AGES = (*range(19), 30, 60)
_MALE = (650, 950, 1125, 1250, 1350, 1475, 1350, 1450, 1550, 1675, 1825, 2000, 2175, 2350, 2550, 2700, 2825, 2900)
_FEMALE = (600, 850, 1050, 1150, 1250, 1325, 1200, 1325, 1450, 1575, 1700, 1825, 1925, 2025, 2075, 2125, 2125, 2125)


def _by_age(*kcal: int) -> dict[int, float]:
    """Return a table of daily food needs by age, such as {0: 650, 1: 950, ...}.

    The keys are `_AGES`, the ages at which the age bands start. `kcal` gives the need in each band.
    """
    return dict(zip(_AGES, map(float, kcal), strict=True))


@attrs.frozen
class CalorieNeeds(Parameters):
    """The parameters for the food energy that people need each day, by age and sex.

    To use these needs in another model, list this class in your system's `parameter_groups`, and pass the resulting
    parameters to `daily_kcal`.
    """

    male: Mapping[int, float] = parameter(
        _by_age(*_MALE, 2600, 2500, 2100),
        about="The food energy that a lightly active male needs, from each age in years",
        unit="kcal a day",
        source="assumed",
        low=1,
        high=10_000,
    )
    female: Mapping[int, float] = parameter(
        _by_age(*_FEMALE, 2025, 2000, 1800),
        about="The food energy that a lightly active female needs, from each age in years",
        unit="kcal a day",
        source="assumed",
        low=1,
        high=10_000,
    )

    @cached_property
    def table(self) -> Floats:
        """Return the daily kcal, with rows for males and for females, and a column for each year of age."""
        ages = range(max(*self.male, *self.female) + 1)
        return np.array([[sex[max(a for a in sex if a <= age)] for age in ages] for sex in (self.male, self.female)])

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name, ages in (("male", self.male), ("female", self.female)):
            if min(ages, default=None) != 0 or max(ages) > 120:
                yield (
                    name,
                    "needs ages that start at 0 and go no higher than 120. "
                    "Give the daily kcal from each age, as in {0: 650, 5: 1400, 18: 2600}.",
                )


def daily_kcal(needs: CalorieNeeds, age_years: NDArray[Any], female: NDArray[Any]) -> Floats:
    """Return the food energy that each of some people needs, in kcal a day.

    Args:
        needs: The table of needs by age and sex, such as `sim.parameters.calorie_needs`.
        age_years: Each person's age in years. An age beyond the table takes the table's last value.
        female: Whether each person is female.

    Returns:
        An array with one value for each person.

    Example:
        daily_kcal(CalorieNeeds(), np.array([4, 35]), np.array([False, True]))  # 1350 and 2000
    """
    ages = np.minimum(np.maximum(age_years, 0), needs.table.shape[1] - 1).astype(np.intp)
    kcal: Floats = needs.table[np.asarray(female, np.intp), ages]
    return kcal
