"""The curves from which ages at death and marriage, and waits for births, are drawn (the paper's Figs 5-8)."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from math import sqrt

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc

from ecs_village import Clock, Parameters, parameter

Floats = NDArray[np.float64]

OLDEST_YEARS = 120
_GRID = np.linspace(0, OLDEST_YEARS, 24 * OLDEST_YEARS + 1)
_ODDS_RATIOS = 1e-4, 1e4
"""The smallest and largest factors by which the odds of having died may be multiplied to reach a life expectancy."""


@attrs.frozen
class Curve(Parameters):
    """A survival curve: the share of people still waiting for an event, such as death, as the years pass."""

    table: tuple[tuple[float, float], ...] | None = parameter(
        None,
        about="Your own [years, share still waiting] points, joined by straight lines, in place of the formula",
        unit="years, share",
        source="optional",
        low=0,
        high=OLDEST_YEARS,
    )

    def remaining(self, years: Floats) -> Floats:
        """Return the share of people who are still waiting for the event after each of these numbers of years."""
        if self.table is None:
            return self._formula(years)
        return np.interp(years, *np.array(self.table).T)  # type: ignore[no-any-return]

    def draw(self, luck: float, *, after: float = 0.0, before: float | None = None) -> float | None:
        """Draw the time of the event in years, from `luck`, a random number from 0 to 1. Return None if it never comes.

        The time is limited to lie between `after` and `before`.
        """
        years, negated = _points(self)
        top = -_interpolate(after, years, negated)
        bottom = 0.0 if before is None else -_interpolate(before, years, negated)
        share = top - luck * (top - bottom)
        if top <= bottom or share <= -negated[-1]:
            return None
        end = max(bisect_right(negated, -share), 1)
        part = (share + negated[end - 1]) / (negated[end - 1] - negated[end] or 1)
        return years[end - 1] + part * (years[end] - years[end - 1])

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.table is not None:
            if len(self.table) < 2 or self.table[0][1] != 1:
                yield (
                    "table",
                    "needs at least two points, the first with a share of 1, as in [[0, 1], [80, 0]]. "
                    "Each point is [years, share of people who have not yet died, married or given birth].",
                )
            for earlier, later in pairwise(self.table):
                if later[0] <= earlier[0] or later[1] > earlier[1]:
                    yield (
                        "table",
                        f"must have rising years and falling shares, but {list(later)} follows {list(earlier)}. "
                        "Each point is [years, share]. A share may also stay the same.",
                    )

    def _corners(self) -> list[float]:
        """Return the years at which the formula has a kink, so that interpolation can include them exactly."""
        return []

    def _formula(self, years: Floats) -> Floats:
        """Return the share still waiting for the event after each number of years, by formula, ignoring any `table`."""
        raise NotImplementedError


def _rate(about: str, high: float = 1) -> float:
    """Declare a parameter that is one fitted coefficient in the formula for the death rate at each age."""
    source = "fitted: UN World Population Prospects 2019, at WHO's 2015 life expectancy"
    return parameter(about=about, unit="per year", source=source, low=0, high=high)  # type: ignore[no-any-return]


def life_expectancy_parameter(about: str) -> float | None:
    """Declare an optional life expectancy, in years."""
    return parameter(  # type: ignore[no-any-return]
        None, about=about, unit="years", source="optional", low=15, high=100
    )


@attrs.frozen
class Mortality(Curve):
    """A survival curve by age. Its hazard of death has an infant, a constant and an ageing part (Siler's model).

    If `life_expectancy` is set, the curve is shifted to match it. The odds of having died by each age are all
    multiplied by one factor, which is a Brass logit model with a slope of 1. The shift also applies to a user's own
    `table` of survival.
    """

    life_expectancy: float | None = life_expectancy_parameter(
        "Life expectancy at birth, to which the formula or the table is shifted; null leaves it as it is"
    )
    infant: float = _rate("The infant part of the hazard of death, as it is at birth", 10)
    infant_decline: float = _rate("How fast the infant hazard falls", 100)
    background: float = _rate("The part of the hazard of death that is the same at every age")
    senescent: float = _rate("The part of the hazard of death that grows with age, as it is at birth")
    senescent_growth: float = _rate("How fast the hazard of ageing grows")

    def remaining(self, years: Floats) -> Floats:
        standard = super().remaining(years)
        if self.life_expectancy is None:
            return standard
        return _with_odds_multiplied(standard, _odds_ratio(self))

    def mean_years(self) -> float:
        """Return the life expectancy at birth that the curve gives."""
        years, negated = _points(self)
        return _area(np.array(years), -np.array(negated))

    def unreachable(self) -> str | None:
        """Return an error message if the curve cannot be shifted far enough to give `life_expectancy`, or else None."""
        if self.life_expectancy is None:
            return None
        longest, shortest = map(_life_expectancy_by_odds(self), _ODDS_RATIOS)
        if shortest - 0.01 <= self.life_expectancy <= longest + 0.01:
            return None
        return (
            f"cannot be reached: shifting this curve gives from {shortest:.1f} to {longest:.1f} years, and not "
            f"{self.life_expectancy:.1f}. Give a `table` in which people die at all ages."
        )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        faults = list(super().problems(clock))
        yield from faults
        if not faults and (cause := self.unreachable()):
            yield "life_expectancy", cause

    def notes(self, clock: Clock) -> Iterator[str]:
        years, alive = (OLDEST_YEARS, 0) if self.table is None else self.table[-1]
        if alive and years < OLDEST_YEARS:
            yield (
                f"A mortality table ends at {years:g} years with {alive:.1%} alive, who will all live to "
                f"{OLDEST_YEARS}. End it with a share of 0, by adding a last point such as [{OLDEST_YEARS}, 0]."
            )

    def _formula(self, years: Floats) -> Floats:
        infant = self.infant * _integral_of_exp(-self.infant_decline, years)
        senescent = self.senescent * _integral_of_exp(self.senescent_growth, years)
        return np.exp(-infant - self.background * years - senescent)


@attrs.frozen
class Waiting(Curve):
    """A waiting time that has a gamma distribution, which starts at `earliest` years and is cut off at `latest`."""

    earliest: float = parameter(
        about="The earliest age or shortest wait at which the event can happen",
        unit="years",
        source="assumed",
        low=0,
        high=100,
    )
    latest: float = parameter(
        about="The latest age or longest wait at which the event can happen",
        unit="years",
        source="assumed",
        low=0,
        high=100,
    )
    mean: float = parameter(
        about="The mean age or wait, before the cut-off at `latest`", unit="years", source="fitted", low=0, high=100
    )
    sd: float = parameter(
        about="The standard deviation of the age or wait, before the cut-off at `latest`",
        unit="years",
        source="fitted",
        low=0.01,
        high=100,
    )
    never: float = parameter(
        0.0, about="The share of people to whom the event never happens", unit="share", source="assumed", low=0, high=1
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from super().problems(clock)
        if not self.earliest < self.mean < self.latest:
            yield (
                "mean",
                f"must lie between `earliest` ({self.earliest:g}) and `latest` ({self.latest:g}). "
                "It cannot equal either of them.",
            )

    def _corners(self) -> list[float]:
        return [self.earliest, self.latest]

    def _formula(self, years: Floats) -> Floats:
        wait = self.mean - self.earliest
        shape, scale = (wait / self.sd) ** 2, self.sd**2 / wait
        done = gammainc(shape, (np.clip(years, self.earliest, self.latest) - self.earliest) / scale)
        return 1 - (1 - self.never) * done / gammainc(shape, (self.latest - self.earliest) / scale)  # type: ignore[no-any-return]


def solve_factor(rising: Callable[[float], float], target: float, least: float, most: float) -> float:
    """Return the factor between `least` and `most` at which the increasing function `rising` equals `target`.

    Bisection is enough here, and spares a run the fifth of a second that importing SciPy's solvers takes.
    """
    while most / least > 1 + 1e-7:
        middle = sqrt(least * most)
        least, most = (middle, most) if rising(middle) < target else (least, middle)
    return sqrt(least * most)


def _with_odds_multiplied(alive: Floats, odds_ratio: float) -> Floats:
    """Return the shares who are alive at each age, after the odds of having died are multiplied by `odds_ratio`."""
    return alive / (alive + odds_ratio * (1 - alive))


def _life_expectancy_by_odds(curve: Mortality) -> Callable[[float], float]:
    """Return a function that says what life expectancy `curve` would give if mortality were raised or lowered.

    The function takes a factor that multiplies the odds of having died by each age. For example, 2 doubles those odds
    at every age. The curve's own `life_expectancy` setting is ignored.
    """
    years, negated = map(np.array, _points(attrs.evolve(curve, life_expectancy=None)))
    return lambda odds_ratio: _area(years, _with_odds_multiplied(-negated, odds_ratio))


@lru_cache(maxsize=64)
def _odds_ratio(curve: Mortality) -> float:
    """Return the factor by which to multiply the odds of having died, so that `curve` has its `life_expectancy`."""
    assert curve.life_expectancy is not None
    expectancy = _life_expectancy_by_odds(curve)
    return solve_factor(lambda odds_ratio: -expectancy(odds_ratio), -curve.life_expectancy, *_ODDS_RATIOS)


def _area(years: Floats, alive: Floats) -> float:
    """Return the area under a survival curve by the trapezoid rule, which is the life expectancy."""
    return float(np.diff(years) @ (alive[1:] + alive[:-1]) / 2)


@lru_cache(maxsize=64)
def _points(curve: Curve) -> tuple[list[float], list[float]]:
    """Return a survival curve as two lists for interpolation: the years, and the negated share surviving at each.

    The points are half a month apart, with one more at each kink. The shares are negated so that they increase, as a
    binary search needs.
    """
    years = np.union1d(_GRID, curve._corners() if curve.table is None else [point[0] for point in curve.table])
    return years.tolist(), (-curve.remaining(years)).tolist()


def _interpolate(x: float, xs: list[float], ys: list[float]) -> float:
    """Interpolate one point as `np.interp` does, without making arrays of the lists."""
    end = min(max(bisect_right(xs, x), 1), len(xs) - 1)
    return ys[end - 1] + min(max((x - xs[end - 1]) / (xs[end] - xs[end - 1]), 0), 1) * (ys[end] - ys[end - 1])


def _integral_of_exp(rate: float, years: Floats) -> Floats:
    """Return the integral of exp(rate * t) from 0 to each of `years`."""
    return np.expm1(rate * years) / rate if rate else years
