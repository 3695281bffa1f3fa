"""Arithmetic that several sub-models share: ratios, queues and skewed draws."""

from math import log, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ecs_village.components.food import Floats


def ratio(part: Floats, whole: Floats, otherwise: float = 0.0) -> Floats:
    """Return `part / whole` for each element, or `otherwise` where the whole is not above 0."""
    start = np.full(part.shape, otherwise, float) if otherwise else np.zeros(part.shape)
    quotient: Floats = np.divide(part, whole, out=start, where=whole > 0)
    return quotient


def ahead(groups: NDArray[Any], amounts: Floats) -> Floats:
    """Return, for each entry, the sum of the `amounts` that come before it in the same group. `groups` must be sorted.

    For example, the groups [0, 0, 0, 1] and the amounts [2, 3, 4, 5] give [0, 2, 5, 0].
    """
    before = np.zeros(len(amounts))
    amounts[:-1].cumsum(out=before[1:])  # subtracting each amount instead could round a sum to below zero
    sums: Floats = before - before[groups.searchsorted(groups)]
    return sums


def served(supplier: NDArray[np.intp], priority: NDArray[Any], claims: Floats, supplies: Floats) -> Floats:
    """Share out limited `supplies` among `claims`, and return the amount that each claim receives.

    Claim i asks for `claims[i]` from `supplies[supplier[i]]`. Each supply meets its claims in full, lowest `priority`
    first, until it runs out. For example, a household's hours of work are shared among its plots in this way.
    """
    order = np.lexsort((priority, supplier))
    queue, wanted = supplier[order], claims[order]
    got = np.empty(len(claims))
    got[order] = np.minimum(np.maximum(supplies[queue] - ahead(queue, wanted), 0), wanted)
    return got


def lognormal(draws: Floats, mean: float, sd: float) -> Floats:
    """Convert uniform draws from 0 to 1 into lognormal values with the given mean and standard deviation."""
    if mean == 0 or sd == 0:
        return np.full(draws.shape, float(mean))
    variance = log(1 + (sd / mean) ** 2)
    values: Floats = mean * np.exp(sqrt(variance) * ndtri(draws) - variance / 2)
    return values
