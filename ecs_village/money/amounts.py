"""Checking and rounding amounts of money, so that the ledger's sums are exact."""

from math import isfinite
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ecs_village.errors import SimulationError

Floats = NDArray[np.float64]
Money = TypeVar("Money", float, Floats)

ROUNDER = 1.5 * 2**32


def exact(amount: Money) -> Money:
    """Round to a multiple of 2**-20, about a millionth of a currency unit.

    Floats add such multiples exactly up to 8 billion, so a total does not depend on the order of its terms, an
    order that is withdrawn leaves no residue, and a ledger sums to its balance at any recording interval.
    """
    return (amount + ROUNDER) - ROUNDER


def checked(amount: float, category: str) -> float:
    """Return an amount rounded as by `exact`. Raises `SimulationError` unless it is finite and `category` is text."""
    if not isinstance(category, str):
        raise SimulationError(f'A category is text, such as "cash_transfer", not {category!r}.')
    try:
        if isfinite(amount):
            return (float(amount) + ROUNDER) - ROUNDER
    except TypeError:
        pass
    raise SimulationError(f'The amount of "{category}" must be a finite number, not {amount!r}.')
