"""Functions that turn a uniform random draw, called `luck`, into a choice or a count.

Each takes one draw and is monotone in it, so a changed parameter moves the outcome as little as it must.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from math import floor
from typing import TypeVar

from ecs_village import DAYS_PER_YEAR

T = TypeVar("T")


def pick(options: Sequence[T], luck: float) -> T:
    """Return one of several equally likely options, chosen by `luck`, a random number from 0 to 1."""
    return options[int(luck * len(options))]


def pick_weighted(weights: Sequence[float], luck: float) -> int:
    """Return an index into `weights`, chosen in proportion to the weights by `luck`, a random number from 0 to 1."""
    totals = list(accumulate(weights))
    return min(bisect_right(totals, luck * totals[-1]), len(totals) - 1)


def round_half_up(number: float) -> int:
    # Python's round() takes halves to the even number. The margin absorbs products such as 0.7 * 5 = 3.4999...
    return floor(number + 0.5 + 1e-9)


def to_days(years: float) -> int:
    """Convert years to the nearest whole number of days."""
    return round_half_up(years * DAYS_PER_YEAR)
