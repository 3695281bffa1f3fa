"""Estimators of differences in living standards between arms, with each replicate as one independent observation.

Each arm's level is a ratio of sums over its own people, and well-being is a function of such a ratio. The intervals
come from the delta method. Where the arms have the same people, that is the ratio estimator of `estimates.Ratio`.
"""

from collections.abc import Sequence

import numpy as np

from ecs_village.experiments.assumptions import OVERALL, Floats, half_widths, over
from ecs_village.experiments.impacts.living import levels
from ecs_village.experiments.impacts.standards import STANDARDS, Welfare

_ROUNDING = 1e-9
RARE = np.isin(list(STANDARDS), ("food_met", "out_of_school"))
"""Flags for the living standards that may change in only a few households, so that their effects are very skewed."""
LEAST_SHOWING = 30
"""The number of replicates that must show an effect in a `RARE` measure before it is given an interval.

With fewer, the interval would be too narrow. It is also enough if every replicate shows an effect.
"""


class Levels:
    """A running estimate of living standards, such as consumption and poverty, in each of several scenarios.

    The first scenario is the baseline. The estimate keeps only sums, so its memory does not grow with the number of
    replicates.
    """

    def __init__(self, welfare: Welfare, sets: Sequence[int] = ()) -> None:
        """Start an empty estimate.

        If the experiment has uncertain parameters, `sets` says which combination of their values each replicate uses.
        Replicates with the same combination must be added one after another.
        """
        self._welfare, self._sets, self._added = welfare, sets, 0

    def add(self, sums: Floats) -> None:
        """Add one replicate's totals to the estimate of living standards, such as consumption per person.

        Each measure is a ratio of two totals, such as consumption over people. The first three axes of `sums` are (1)
        the scenario, (2) numerator or denominator, and (3) the measure. More axes may follow.
        """
        terms, counts = sums.reshape(-1, *sums.shape[2:]), (sums[:, 1] > 0).any(axis=0)
        if not self._added:
            self._sums, self._of_this_set = np.zeros(sums.shape), np.zeros(terms.shape)
            self._products, self._between = np.zeros((2, len(terms), *terms.shape))
            self._replicates, self._size, self._set_count, self._sizes, self._showing = np.zeros((5, *counts.shape))
        self._sums += sums
        self._products += terms[:, None] * terms
        self._replicates += counts
        means = over(sums[:, 0], sums[:, 1], 0)
        self._showing += without_rounding(means - means[0], means[0]).any(axis=0)
        self._added += 1
        if self._sets:
            self._of_this_set += terms
            self._size += counts
            if self._added == len(self._sets) or self._sets[self._added] != self._sets[self._added - 1]:
                self._between += over(self._of_this_set[:, None] * self._of_this_set, self._size, 0)
                self._set_count += self._size > 0
                self._sizes += self._size**2
                self._of_this_set[:], self._size[:] = 0, 0

    @property
    def levels(self) -> Floats:
        """The current estimate of each measure, such as consumption per person, in each scenario."""
        return levels(self._welfare, self._sums)[0]

    def effect(self, signs: Sequence[int], confidence: float) -> dict[str, Floats]:
        """Return how scenarios differ in measures such as consumption, as `effect` with an interval `low` to `high`.

        `signs` has a weight for each scenario, so (-1, 1) gives the second scenario minus the first. If the experiment
        has uncertain parameters, `overall_low` and `overall_high` give an interval that also allows for that
        uncertainty.
        """
        return self._interval(*signed_sum(self._welfare, self._sums, signs), confidence)

    def relative(self, confidence: float) -> dict[str, Floats]:
        """Return the change in measures such as consumption, as a share of their value in the baseline scenario.

        The dict has the estimate under `relative`, and the ends of its confidence intervals under further keys.
        """
        found = self._interval(*relative_effect(self._welfare, self._sums), confidence)
        return {"relative": found.pop("effect")} | {f"relative_{name}": ends for name, ends in found.items()}

    def _interval(self, estimate: Floats, gradient: Floats, confidence: float) -> dict[str, Floats]:
        """Add confidence intervals to an estimate, such as a difference in consumption, by the delta method.

        The estimate is computed from totals over the replicates, such as total consumption and number of people.
        `gradient` is its derivative with respect to each of those totals.

        Effects on food eaten and on children out of school can be rare. If too few replicates show such an effect, its
        interval would be unreliable, and so none is given.
        """
        gradient = gradient.reshape(-1, *estimate.shape)
        pairs = gradient[:, None] * gradient
        rounding = 1e-14 * np.abs(pairs * self._products).sum(axis=(0, 1))
        total, between = ((pairs * products).sum(axis=(0, 1)) for products in (self._products, self._between))
        within, between = (np.where(squares > rounding, squares, 0) for squares in (total - between, between))
        sets, sizes = (self._set_count, self._sizes) if self._sets else (np.ones(total.shape), self._replicates**2)
        is_too_few = (self._showing > 0) & (self._showing < np.minimum(self._replicates, LEAST_SHOWING))
        is_too_few &= RARE.reshape(-1, *[1] * (total.ndim - 1))
        scale = np.where(is_too_few, np.nan, self._replicates)
        chance, overall = (
            half * scale for half in half_widths(within, between, self._replicates, sets, sizes, confidence)
        )
        found = {"effect": estimate, "low": estimate - chance, "high": estimate + chance}
        return found | (dict(zip(OVERALL, (estimate - overall, estimate + overall), strict=True)) if self._sets else {})


def signed_sum(welfare: Welfare, sums: Floats, signs: Sequence[int]) -> tuple[Floats, Floats]:
    """Return how scenarios differ in measures such as consumption per person, and the gradient of that difference.

    `signs` has a weight for each scenario, so (-1, 1) gives the second scenario minus the first. Each measure is a
    ratio of two totals, and `sums` has those totals for each scenario, from `Living.sums`. The gradient is with respect
    to `sums`, and is used for confidence intervals.
    """
    found = levels(welfare, sums)[0]
    factors = np.reshape(signs, (-1, *[1] * (found.ndim - 1))) * np.ones(found.shape)
    return without_rounding((factors * found).sum(axis=0), found[0]), _gradient(welfare, sums, factors)


def relative_effect(welfare: Welfare, sums: Floats) -> tuple[Floats, Floats]:
    """Return the relative change from the baseline in measures such as consumption per person, and its gradient.

    Each measure is a ratio of two totals. `sums` has those totals for two scenarios, with the baseline first. The
    gradient is with respect to `sums`, and is used for confidence intervals. The change is a share of the baseline's
    value, and is NaN where that value is zero or less.
    """
    twins, ours = levels(welfare, sums)[0]
    twins = np.where(twins > 0, twins, np.nan)
    factors = np.array([-ours / twins, np.ones(twins.shape)]) / twins
    return without_rounding(ours - twins, twins) / twins, _gradient(welfare, sums, factors)


def influences(each: Floats, gradient: Floats) -> Floats:
    """Return how much each replicate pulls an estimate up or down, to a linear approximation.

    The replicates' pulls add up to zero. The estimate is computed from totals, such as total consumption and number of
    people. `each` has every replicate's part of those totals, and `gradient` is the estimate's derivative with respect
    to each total.
    """
    terms = each * gradient
    return without_rounding(terms.sum(axis=(1, 2)), np.abs(terms).sum(axis=(1, 2)))


def without_rounding(differences: Floats, sizes: Floats) -> Floats:
    """Set to zero any differences that are so small, relative to `sizes`, that they are only rounding errors."""
    return np.where(np.abs(differences) <= _ROUNDING * np.abs(sizes), 0.0, differences)


def _gradient(welfare: Welfare, sums: Floats, factors: Floats) -> Floats:
    """Return the gradient that is needed for the confidence interval of an effect on a measure such as consumption.

    Each measure is a ratio of two totals in `sums`, such as consumption over people. `factors` has the effect's
    derivative with respect to the measure in each scenario. The chain rule turns that into its derivative with respect
    to each total.
    """
    in_total = over(factors * levels(welfare, sums)[1], sums[:, 1])
    return np.stack([in_total, -in_total * over(sums[:, 0], sums[:, 1])], axis=1)
