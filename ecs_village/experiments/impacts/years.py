"""Each group's effect in each whole year of each replicate, from which risk is judged."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecs_village.experiments.assumptions import Floats, over
from ecs_village.experiments.impacts.living import levels
from ecs_village.experiments.impacts.living_estimates import without_rounding
from ecs_village.experiments.impacts.standards import WELLBEING, Welfare

_SLACK = 0.01
"""How far, in years, some records may be from a year's length and be taken for one. 52 weeks are near enough."""


class Years:
    """The effects in the whole years of some runs. The years do not overlap, and a part of a year is left out."""

    def __init__(self, steps: NDArray[np.int64], per_year: int, is_stock: Sequence[bool], *, are_listed: bool) -> None:
        """`steps` are those of the records. The effect on a measure that `is_stock` is its change over the year.

        If the hazards' years `are_listed`, or are from a table, further replicates only repeat the same weather.
        """
        self.are_listed = are_listed
        ends = np.union1d(0, steps)
        self._spans = ends[_year_spans(ends / per_year)]
        self._steps, self.is_stock = steps, np.array(is_stock)
        self._in_year = 1.0 * ((steps[:, None] > self._spans[:, 0]) & (steps[:, None] <= self._spans[:, 1]))
        self.effects: list[Floats] = []
        """By replicate, measure, group and year. It is NaN where a group has nobody to compare."""
        self.twins: list[Floats] = []
        """The twins' mean over each year, likewise."""

    def add(self, effects: Floats, twins: Floats, counts: Floats) -> None:
        """Add one replicate's summed effects, twins' values and counts, each by measure, group and record."""
        weights = self._in_year * np.diff(self._steps, prepend=0)[:, None]
        first, last = self._steps.searchsorted(self._spans.T)
        gaps, time = over(effects, counts), counts @ weights
        changes, means = gaps[..., last] - gaps[..., first], over(effects @ weights, time)
        self._keep(np.where(self.is_stock[:, None, None], changes, means), over(twins @ weights, time))

    def add_living(self, welfare: Welfare, sums: Floats) -> None:
        """Add one replicate's living standards, given the groups' `Living.sums` for the reference and the arm."""
        records = sums[..., :-1] * welfare.years
        records[:, :, WELLBEING] = np.diff(sums[:, :, WELLBEING, ..., :-1], prepend=0)  # It holds all the time so far.
        twins, ours = levels(welfare, records @ self._in_year)[0]
        self._keep(ours - twins, twins)

    def _keep(self, effects: Floats, twins: Floats) -> None:
        self.effects.append(without_rounding(effects, twins))
        self.twins.append(twins)


def _year_spans(times: Floats) -> NDArray[np.int64]:
    """Return the places of the records at which each whole year starts and ends, given the records' times in years."""
    spans, start = [], 0
    while start < len(times):
        end = int(np.abs(times - times[start] - 1).argmin())
        if abs(times[end] - times[start] - 1) <= _SLACK:
            spans.append((start, end))
            start = end
        else:
            start += 1
    return np.array(spans, dtype=np.int64).reshape(-1, 2)
