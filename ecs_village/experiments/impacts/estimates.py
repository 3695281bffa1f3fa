"""A mean for a household, with an interval that takes the replicate as the independent unit."""

import numpy as np
from scipy.special import stdtrit

from ecs_village.experiments.impacts.families import Floats


class Ratio:
    """Replicates' totals over their counts, cell by cell.

    The households of one village share its weather and its earthquake, so they are not independent. This is the ratio
    estimator for cluster samples (Cochran 1977, Sampling Techniques, 9A.1), which is Student's interval of the
    replicates' means when they are all of one size. It keeps sums, so its memory does not grow with the replicates.
    """

    def __init__(self) -> None:
        self._first: Floats | None = None
        self._sums: Floats = np.zeros(0)

    def add(self, total: Floats, count: Floats) -> None:
        total, count = np.broadcast_arrays(total, count)
        if self._first is None:  # a rough centre, or the squares would lose their digits
            self._first, self._sums = _over(total, count, 0), np.zeros((7, *total.shape))
        off = total - self._first * count
        terms = total, count, off, off * off, off * count, count * count, (count != 0) | (total != 0)
        for kept, term in zip(self._sums, terms, strict=True):
            kept += term

    @property
    def count(self) -> Floats:
        return self._sums[1]  # type: ignore[no-any-return]

    @property
    def mean(self) -> Floats:
        return _over(self._sums[0], self._sums[1], np.nan)

    def interval(self, confidence: float) -> dict[str, Floats]:
        """`effect`, `low` and `high`. With fewer than two replicates the last two are NaN."""
        _, count, off, squares, products, count_squares, replicates = self._sums
        shift = _over(off, count, 0)
        residuals = np.maximum(squares - 2 * shift * products + shift**2 * count_squares, 0)
        error = np.sqrt(residuals * _over(replicates, np.maximum(replicates - 1, 0), np.nan))
        quantiles = stdtrit(np.arange(-1, replicates.max(initial=0)), (1 + confidence) / 2)
        half = quantiles[replicates.astype(np.intp)] * _over(error, np.abs(count), np.nan)
        return {"effect": self.mean, "low": self.mean - half, "high": self.mean + half}


def _over(top: Floats, bottom: Floats, otherwise: float) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0)  # type: ignore[no-any-return]
