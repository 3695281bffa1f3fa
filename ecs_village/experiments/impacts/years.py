"""The effect on each group in each whole year of each replicate, from which an impact's risk is estimated."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecs_village.experiments.assumptions import Floats, over
from ecs_village.experiments.impacts.living import levels
from ecs_village.experiments.impacts.living_estimates import without_rounding
from ecs_village.experiments.impacts.standards import WELLBEING, Welfare

_SLACK = 0.01
"""The tolerance, in years, within which a span between recorded steps counts as one year. It admits 52 weeks."""


class Years:
    """A store of one scenario's effects (its differences from the baseline) in each whole year of each replicate.

    Years do not overlap, and part-years are dropped.
    """

    def __init__(self, steps: NDArray[np.int64], per_year: int, is_stock: Sequence[bool], *, are_listed: bool) -> None:
        """Start an empty store, and divide the recorded `steps` into years of `per_year` steps.

        `is_stock` marks the measures, such as savings, whose yearly effect is the change over the year and not the
        mean. `are_listed` says that the hazards strike in set years, from a list or a table, so that more replicates
        only repeat the same weather.
        """
        self.are_listed = are_listed
        ends = np.union1d(0, steps)
        self._spans = ends[_year_spans(ends / per_year)]
        self._steps, self.is_stock = steps, np.array(is_stock)
        self._in_year = 1.0 * ((steps[:, None] > self._spans[:, 0]) & (steps[:, None] <= self._spans[:, 1]))
        self.effects: list[Floats] = []
        """A (measure, group, year) array of effects for each replicate. It is NaN where nobody can be compared."""
        self.twins: list[Floats] = []
        """A (measure, group, year) array of the reference arm's yearly means for each replicate."""

    def add(self, effects: Floats, twins: Floats, counts: Floats) -> None:
        """Add one replicate's yearly effects, from three (measure, group, step) arrays.

        `effects` has the differences from the baseline scenario, summed over households. `twins` has the baseline's own
        totals, and `counts` has the number of households in each sum.
        """
        weights = self._in_year * np.diff(self._steps, prepend=0)[:, None]
        first, last = self._steps.searchsorted(self._spans.T)
        gaps, time = over(effects, counts), counts @ weights
        changes, means = gaps[..., last] - gaps[..., first], over(effects @ weights, time)
        self._keep(np.where(self.is_stock[:, None, None], changes, means), over(twins @ weights, time))

    def add_living(self, welfare: Welfare, sums: Floats) -> None:
        """Add one replicate's yearly effects on living standards, such as consumption and poverty.

        `sums` is the result of `Living.sums` added up by group of households, with the baseline scenario first and the
        scenario being studied second.
        """
        records = sums[..., :-1] * welfare.years
        records[:, :, WELLBEING] = np.diff(sums[:, :, WELLBEING, ..., :-1], prepend=0)  # Its sums are cumulative.
        twins, ours = levels(welfare, records @ self._in_year)[0]
        self._keep(ours - twins, twins)

    def _keep(self, effects: Floats, twins: Floats) -> None:
        """Store one replicate's yearly effects, and the baseline's yearly mean of each measure (`twins`).

        Effects that are only rounding errors are stored as 0.
        """
        self.effects.append(without_rounding(effects, twins))
        self.twins.append(twins)


def _year_spans(times: Floats) -> NDArray[np.int64]:
    """Return the start and end index of each whole year, given the times of the recorded steps in years."""
    spans, start = [], 0
    while start < len(times):
        end = int(np.abs(times - times[start] - 1).argmin())
        if abs(times[end] - times[start] - 1) <= _SLACK:
            spans.append((start, end))
            start = end
        else:
            start += 1
    return np.array(spans, dtype=np.int64).reshape(-1, 2)
