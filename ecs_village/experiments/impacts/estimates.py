"""Estimators of means per household, whose confidence intervals treat each replicate as one independent observation."""

from collections.abc import Sequence

import numpy as np

from ecs_village.experiments.assumptions import OVERALL, half_widths, over
from ecs_village.experiments.impacts.families import Floats


class Ratio:
    """A running estimate of a mean per household: the sum of the replicates' totals over the sum of their counts.

    The households of one run share its weather and shocks, so they are not independent. The confidence interval
    therefore treats each replicate as one cluster, using the ratio estimator (Cochran 1977, Sampling Techniques,
    section 9A.1). If all replicates have equally many households, that is the Student's t interval of their means. Only
    sums are kept, so memory does not grow with the number of replicates.
    """

    def __init__(self, sets: Sequence[int] = ()) -> None:
        """Start an empty estimate.

        If the experiment has uncertain parameters, `sets` says which combination of their values each replicate uses.
        Replicates with the same combination must be added one after another.
        """
        self._sets, self._added = sets, 0
        self._first: Floats | None = None
        self._sums: Floats = np.zeros(0)
        self._of_this_set: Floats = np.zeros(0)
        self._of_sets: Floats = np.zeros(0)

    def add(self, total: Floats, count: Floats) -> None:
        """Add one replicate's totals and counts, which are arrays with an element for each quantity being estimated."""
        total, count = np.broadcast_arrays(total, count)
        if self._first is None:  # Sums are taken about a rough centre, so that the squares keep their precision.
            self._first, self._sums = over(total, count, 0), np.zeros((7, *total.shape))
            if self._sets:
                self._of_this_set, self._of_sets = np.zeros((3, *total.shape)), np.zeros((5, *total.shape))
        off, counts = total - self._first * count, (count != 0) | (total != 0)
        terms = total, count, off, off * off, off * count, count * count, counts
        for kept, term in zip(self._sums, terms, strict=True):
            kept += term
        self._added += 1
        if self._sets:
            self._of_this_set += off, count, counts
            if self._added == len(self._sets) or self._sets[self._added] != self._sets[self._added - 1]:
                self._close_set()

    def _close_set(self) -> None:
        """Record the totals for one combination of uncertain parameter values, once its last replicate is added.

        These totals later show how much the result varies between combinations. The running sums for a single
        combination are then reset, ready for the next.
        """
        off, count, size = self._of_this_set
        self._of_sets += (*(over(term, size, 0) for term in (off * off, off * count, count * count)), size > 0, size**2)
        self._of_this_set[:] = 0

    @property
    def count(self) -> Floats:
        return self._sums[1]  # type: ignore[no-any-return]

    @property
    def mean(self) -> Floats:
        return over(self._sums[0], self._sums[1])

    def interval(self, confidence: float) -> dict[str, Floats]:
        """Return the mean as `effect`, and its confidence interval as `low` and `high` (NaN for one replicate).

        If the experiment has uncertain parameters, `overall_low` and `overall_high` give an interval that allows for
        that uncertainty as well as for chance.
        """
        _, count, off, *squares, replicates = self._sums
        shift, mean = over(off, count, 0), self.mean

        def about_the_mean(offs: Floats, products: Floats, counts: Floats) -> Floats:
            return np.maximum(offs - 2 * shift * products + shift**2 * counts, 0)

        between, sets, sizes = np.zeros(mean.shape), np.ones(mean.shape), replicates**2
        if self._sets:
            between, (sets, sizes) = about_the_mean(*self._of_sets[:3]), self._of_sets[3:]
        within = np.maximum(about_the_mean(*squares) - between, 0)
        chance, overall = (
            half * over(replicates, np.abs(count))
            for half in half_widths(within, between, replicates, sets, sizes, confidence)
        )
        found = {"effect": mean, "low": mean - chance, "high": mean + chance}
        return found | (dict(zip(OVERALL, (mean - overall, mean + overall), strict=True)) if self._sets else {})


def fieller(totals: Floats, costs: Floats, sets: Sequence[int], confidence: float) -> dict[str, Floats]:
    """Estimate a policy's effect per unit of cost, with Fieller's (1954) confidence interval for a ratio.

    The result has mean `totals` over mean `costs` as `effect`, and the interval as `low` and `high`. The first axis of
    both arrays is the replicate. The interval holds each ratio r for which the mean of `totals - r * costs` is not
    significantly different from zero. Where the mean cost may itself be zero, the interval is unbounded and is given as
    NaN. If parameters are uncertain, `sets` says which combination of values each replicate used, and `overall_low` and
    `overall_high` allow for that uncertainty too.
    """
    places = np.unique(sets or np.zeros(len(totals)), return_inverse=True)[1]
    members = np.eye(places.max() + 1)[places].T
    sizes, shape = members.sum(axis=1), totals.shape[1:]

    def margin(values: Floats, which: int) -> Floats:
        """Test whether the mean of `values` differs significantly from zero. A positive result means that it does.

        The result is the mean's absolute value minus half the width of its confidence interval. `which` is 0 for the
        interval that allows only for chance, and 1 for the interval that also allows for uncertain parameters.
        """
        values = values.reshape(len(values), -1)
        means, mean = members @ values / sizes[:, None], values.mean(axis=0)
        squares = ((values - means[places]) ** 2).sum(axis=0), sizes @ (means - mean) ** 2
        count, parts, weights = (np.full(mean.shape, float(n)) for n in (len(values), len(sizes), sizes @ sizes))
        return (np.abs(mean) - half_widths(*squares, count, parts, weights, confidence)[which]).reshape(shape)  # type: ignore[no-any-return]

    ratio, found = over(totals.sum(axis=0), costs.sum(axis=0)), {}
    centre = np.nan_to_num(ratio)
    scale = over(np.abs(totals - centre * costs).max(axis=0), np.abs(costs.mean(axis=0)), 0)
    for which, names in enumerate([("low", "high"), OVERALL][: 2 if sets else 1]):
        for name, sign in zip(names, (-1, 1), strict=True):
            inside, outside = np.zeros(shape), np.full(shape, np.pi / 2)  # Angles, whose tangents reach any distance.
            for _ in range(45):
                middle = (inside + outside) / 2
                is_out = margin(totals - (centre + sign * scale * np.tan(middle)) * costs, which) > 0
                inside, outside = np.where(is_out, inside, middle), np.where(is_out, middle, outside)
            found[name] = np.where(margin(costs, which) > 0, ratio + sign * scale * np.tan(inside), np.nan)
    return {"effect": ratio, **found}
