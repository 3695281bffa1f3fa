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
    """Round an amount of money to a multiple of 2**-20, which is about a millionth of a currency unit.

    Floats can add such multiples without rounding error, up to a total of 8 billion. A sum therefore does not depend on
    the order of its terms, and a cancelled payment leaves no remainder. The recorded flows also add up exactly to an
    account's balance, however often the run records them.
    """
    return (amount + ROUNDER) - ROUNDER


def checked(amount: float, category: str) -> float:
    """Check an amount of money, and return it rounded to about a millionth of a currency unit (see `exact`).

    `category` is the name under which the amount will be recorded, such as "wages". Raises `SimulationError` if the
    amount is not a finite number, or if `category` is not text.
    """
    if not isinstance(category, str):
        raise SimulationError(f'A payment\'s category must be text, such as "cash_transfer", not {category!r}.')
    try:
        if isfinite(amount):
            return (float(amount) + ROUNDER) - ROUNDER
    except TypeError:
        pass
    raise SimulationError(f'The amount of "{category}" must be a finite number, not {amount!r}.')
