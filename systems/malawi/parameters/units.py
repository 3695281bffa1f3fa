"""Short forms of `parameter` for the units that recur. A value is assumed unless it is given a source."""

from collections.abc import Iterable, Iterator
from math import isclose
from typing import Any

from ecs_village import parameter
from ecs_village.systems.shares import ASSUMED

FITTED = "fitted to the paper's findings by malawi/calibration"
Monthly = tuple[float, float, float, float, float, float, float, float, float, float, float, float]
"""Twelve values, one for each month from January to December."""


def amount(
    default: Any, about: str, unit: str, source: str = ASSUMED, *, low: float = 0, high: float = 10**9, **options: Any
) -> Any:
    """Declare a numeric parameter with a unit. By default it is not negative, and its source is "assumed"."""
    return parameter(default, about=about, source=source, unit=unit, low=low, high=high, **options)


def adding_to_one(name: str, shares: Iterable[float]) -> Iterator[tuple[str, str]]:
    """Yield the parameter's `name` and an error message if its `shares` do not add up to 1."""
    if not isclose(total := sum(shares), 1, abs_tol=1e-6):
        yield name, f"must add up to 1, not {total:g}."
