"""The units that recur among the parameters, with short forms of `parameter` for them."""

from bisect import bisect_right
from typing import Any

from ecs_village import DAYS_PER_YEAR, parameter

MONTHS_PER_YEAR, WEEKS_PER_YEAR = 12, DAYS_PER_YEAR / 7
MONTH_STARTS = (1, 32, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335)
"""The day of the year on which each month begins."""


def month_of(day_of_year: int) -> int:
    """Return the month, from 1 to 12, in which a day of the year falls."""
    return bisect_right(MONTH_STARTS, day_of_year)


def money(default: Any, about: str, source: str, per: str = "", **options: Any) -> Any:
    """Declare a parameter that is an amount in the scenario's currency.

    `per` completes the unit. For example, `per="day"` gives "NPR per day".
    """
    unit = "{currency}" + (f" per {per}" if per else "")
    return parameter(default, about=about, source=source, unit=unit, low=0, high=1_000_000_000, **options)


def years(default: Any, about: str, source: str, low: float = 0, **options: Any) -> Any:
    """Declare a parameter that is an age or a length of time in years, up to 120."""
    return parameter(default, about=about, source=source, unit="years", low=low, high=120, **options)


def days(default: Any, about: str, source: str, low: int = 0, **options: Any) -> Any:
    """Declare a parameter that is an age or a length of time in days, up to 120 years."""
    return parameter(default, about=about, source=source, unit="days", low=low, high=120 * DAYS_PER_YEAR, **options)


def day_of_year(default: Any, about: str, source: str, **options: Any) -> Any:
    """Declare a parameter that is a day of the year, from 1 to 365."""
    return parameter(default, about=about, source=source, unit="day of the year", low=1, high=DAYS_PER_YEAR, **options)


FITTED = "fitted to the paper's results by nepal/calibration, and then by paired trials"
