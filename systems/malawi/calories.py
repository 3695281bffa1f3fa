"""Calorie needs by age and sex (3.1.1), for any model."""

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
    return dict(zip(_AGES, map(float, kcal), strict=True))


@attrs.frozen
class CalorieNeeds(Parameters):
    """The food energy that people need, by age and sex. Any model's system can bring this group."""

    male: Mapping[int, float] = parameter(
        _by_age(*_MALE, 2600, 2500, 2100),
        about="At light activity, from each age in years",
        unit="kcal a day",
        source="assumed",
        low=1,
        high=10_000,
    )
    female: Mapping[int, float] = parameter(
        _by_age(*_FEMALE, 2025, 2000, 1800),
        about="At light activity, from each age in years",
        unit="kcal a day",
        source="assumed",
        low=1,
        high=10_000,
    )

    @cached_property
    def table(self) -> Floats:
        """Males' and then females', for each year of age up to the last that is named."""
        ages = range(max(*self.male, *self.female) + 1)
        return np.array([[sex[max(a for a in sex if a <= age)] for age in ages] for sex in (self.male, self.female)])

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name, ages in (("male", self.male), ("female", self.female)):
            if min(ages, default=None) != 0 or max(ages) > 120:
                yield name, "needs ages that start at 0 and go no higher than 120."


def daily_kcal(needs: CalorieNeeds, age_years: NDArray[Any], female: NDArray[Any]) -> Floats:
    """What each of some people needs."""
    ages = np.minimum(np.maximum(age_years, 0), needs.table.shape[1] - 1).astype(np.intp)
    kcal: Floats = needs.table[np.asarray(female, np.intp), ages]
    return kcal
