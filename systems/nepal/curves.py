"""The curves from which ages at death and marriage, and waits for births, are drawn (the paper's Figs 5-8)."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc

from ecs_village import Clock, Parameters, parameter

Floats = NDArray[np.float64]

OLDEST_YEARS = 120
_GRID = np.linspace(0, OLDEST_YEARS, 24 * OLDEST_YEARS + 1)


@attrs.frozen
class Curve(Parameters):
    """The share of people to whom something has yet to happen, against years."""

    table: tuple[tuple[float, float], ...] | None = parameter(
        None,
        about="Your own [years, share still waiting] points, joined by straight lines, in place of the formula",
        unit="years, share",
        source="optional",
        low=0,
        high=OLDEST_YEARS,
    )

    def remaining(self, years: Floats) -> Floats:
        if self.table is None:
            return self._formula(years)
        return np.interp(years, *np.array(self.table).T)  # type: ignore[no-any-return]

    def draw(self, luck: float, *, after: float = 0.0, before: float | None = None) -> float | None:
        """The years at which it happens, for a uniform draw, or None if never. The bounds say what is viable."""
        years, negated = _points(self)
        top = -_between(after, years, negated)
        bottom = 0.0 if before is None else -_between(before, years, negated)
        share = top - luck * (top - bottom)
        if top <= bottom or share <= -negated[-1]:
            return None
        end = max(bisect_right(negated, -share), 1)
        part = (share + negated[end - 1]) / (negated[end - 1] - negated[end] or 1)
        return years[end - 1] + part * (years[end] - years[end - 1])

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.table is not None:
            if len(self.table) < 2 or self.table[0][1] != 1:
                yield "table", "needs at least two points, the first with a share of 1."
            for earlier, later in pairwise(self.table):
                if later[0] <= earlier[0] or later[1] > earlier[1]:
                    yield (
                        "table",
                        f"must have rising years and falling shares, but {list(later)} follows {list(earlier)}.",
                    )

    def _corners(self) -> list[float]:
        return []

    def _formula(self, years: Floats) -> Floats:
        raise NotImplementedError


def _rate(about: str, high: float = 1) -> float:
    source = "fitted: UN World Population Prospects 2019, at WHO's 2015 life expectancy"
    return parameter(about=about, unit="per year", source=source, low=0, high=high)  # type: ignore[no-any-return]


@attrs.frozen
class Mortality(Curve):
    """Siler's hazard: one part that falls through infancy, one constant, and one that grows with age."""

    infant: float = _rate("Infant hazard at birth", 10)
    infant_decline: float = _rate("How fast the infant hazard falls", 100)
    background: float = _rate("Hazard at every age")
    senescent: float = _rate("Hazard of ageing, at birth")
    senescent_growth: float = _rate("How fast the hazard of ageing grows")

    def notes(self, clock: Clock) -> Iterator[str]:
        years, alive = (OLDEST_YEARS, 0) if self.table is None else self.table[-1]
        if alive and years < OLDEST_YEARS:
            yield (
                f"A mortality table ends at {years:g} years with {alive:.1%} alive, who will all live to "
                f"{OLDEST_YEARS}. End it with a share of 0."
            )

    def _formula(self, years: Floats) -> Floats:
        infant = self.infant * _integral_of_exp(-self.infant_decline, years)
        senescent = self.senescent * _integral_of_exp(self.senescent_growth, years)
        return np.exp(-infant - self.background * years - senescent)


@attrs.frozen
class Waiting(Curve):
    """A gamma-distributed wait from `earliest`, cut off at `latest`."""

    earliest: float = parameter(about="It never happens sooner", unit="years", source="assumed", low=0, high=100)
    latest: float = parameter(about="It never happens later", unit="years", source="assumed", low=0, high=100)
    mean: float = parameter(about="Mean, before the cut-off", unit="years", source="fitted", low=0, high=100)
    sd: float = parameter(
        about="Standard deviation, before the cut-off", unit="years", source="fitted", low=0.01, high=100
    )
    never: float = parameter(0.0, about="To whom it never happens", unit="share", source="assumed", low=0, high=1)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from super().problems(clock)
        if not self.earliest < self.mean < self.latest:
            yield "mean", f"must lie between `earliest` ({self.earliest:g}) and `latest` ({self.latest:g})."

    def _corners(self) -> list[float]:
        return [self.earliest, self.latest]

    def _formula(self, years: Floats) -> Floats:
        wait = self.mean - self.earliest
        shape, scale = (wait / self.sd) ** 2, self.sd**2 / wait
        done = gammainc(shape, (np.clip(years, self.earliest, self.latest) - self.earliest) / scale)
        return 1 - (1 - self.never) * done / gammainc(shape, (self.latest - self.earliest) / scale)  # type: ignore[no-any-return]


@lru_cache(maxsize=64)
def _points(curve: Curve) -> tuple[list[float], list[float]]:
    """Years, twice a month and at each corner of a curve, and minus the share remaining, which therefore rises."""
    years = np.union1d(_GRID, curve._corners() if curve.table is None else [point[0] for point in curve.table])
    return years.tolist(), (-curve.remaining(years)).tolist()


def _between(x: float, xs: list[float], ys: list[float]) -> float:
    """`np.interp` for one point, without making arrays of the lists."""
    end = min(max(bisect_right(xs, x), 1), len(xs) - 1)
    return ys[end - 1] + min(max((x - xs[end - 1]) / (xs[end] - xs[end - 1]), 0), 1) * (ys[end] - ys[end - 1])


def _integral_of_exp(rate: float, years: Floats) -> Floats:
    return np.expm1(rate * years) / rate if rate else years
