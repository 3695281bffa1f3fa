"""Probabilities and random numbers that a scenario can give as a constant, a histogram or a regression.

This is the choice that the pseudo-code writes as "function OR histogram".
"""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from ecs_village import Clock, Parameters, parameter
from ecs_village.files import Column, InputTable, raise_problems, read_table
from ecs_village.systems.chans.census import Floats, People, code

Bins = tuple[tuple[float, float, float], ...]
"""A histogram, in which each bin is its lower edge, its upper edge and its weight."""
AgeBands = tuple[tuple[float, float, float], ...]
"""Yearly chances by age, in which each band is its first age, a woman's chance and a man's chance."""

INHERITED = "as its group"
"""The placeholder source of a nested parameter. The parameter that holds the group gives the real one, in `sources`."""


class Method(StrEnum):
    CONSTANT = "constant"
    HISTOGRAM = "histogram"
    REGRESSION = "regression"


class Period(StrEnum):
    MONTH = "month"
    YEAR = "year"


def _coefficient(default: Any, about: str) -> Any:
    """Declare a parameter that holds one or more of a regression's coefficients."""
    return parameter(default, about=about, source=INHERITED, low=-1e6, high=1e6)


@attrs.frozen
class Regression(Parameters):
    """The coefficients of a regression on a person's traits, such as age, and on features of their home place."""

    intercept: float = _coefficient(0.0, "The intercept")
    terms: Mapping[str, float] = _coefficient(
        {}, "The coefficient of each trait or surrounding. A name such as log_x stands for ln(1 + x)"
    )
    bands: Mapping[str, tuple[tuple[float, float], ...]] = _coefficient(
        {}, "Terms for ranges of a trait, each as [the value at which the range starts, its term]"
    )
    ethnicity: Mapping[str, float] = _coefficient({}, "A term for each ethnic group except the reference group")
    per: Period = parameter(Period.MONTH, about="The period for which the regression gives a chance", source=INHERITED)

    @property
    def names(self) -> list[str]:
        """Return the names of the variables in `terms` and `bands`, such as "age" or "percent_farmed".

        The prefix `log_` is dropped, so a term in "log_age" gives "age".
        """
        return [name.removeprefix("log_") for name in (*self.terms, *self.bands)]

    def value(self, people: People) -> Floats:
        """Return the regression's linear predictor, the intercept plus all its terms, for each person."""
        total = np.full(len(people), self.intercept)
        for name, coefficient in self.terms.items():
            total += coefficient * (np.log1p(people[name[4:]]) if name.startswith("log_") else people[name])
        for name, bands in self.bands.items():
            edges, terms = zip(*bands, strict=True)
            total += np.array([0, *terms])[np.searchsorted(edges, people[name], "right")]
        for group, term in self.ethnicity.items():
            total += term * (people["ethnicity"] == code(group))
        return total

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name, bands in self.bands.items():
            if not bands or not _is_rising(bands) or name.startswith("log_"):
                yield (
                    f"bands.{name}",
                    "needs at least one band of [start, coefficient], in rising order of start, as in "
                    "[[15, 1.0], [25, 0.4]]. The trait's name cannot begin with `log_`.",
                )


@attrs.frozen
class Choice(Parameters):
    """The base class of a parameter that can be given as a constant, a histogram or a regression.

    Its field `method` says which of the three is used.
    """

    method: Method = parameter(
        about="Whether the constant, the histogram or the regression is used", source="Pseudo-code offers the choice"
    )
    regression: Regression | None = parameter(
        None, about="The regression's coefficients, or null if there is no regression", source=INHERITED
    )

    def given(self, method: Method) -> Any:
        """Return the constant, the histogram or the regression, whichever the argument `method` names.

        It need not be the one in use. Return None if it has not been set.
        """
        return getattr(self, method)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.given(self.method) is None:
            yield (
                "method",
                f"is {self.method}, so `{self.method}` needs a value as well. "
                f"Add the key `{self.method}` in the same section as `method`, or choose another method.",
            )


@attrs.frozen
class Chance(Choice):
    """The probability of an event, as a constant, a table by age and sex, or a logistic regression."""

    constant: float | None = parameter(
        None, about="The chance, if it is the same for everyone", unit="per year", source=INHERITED, low=0, high=1
    )
    histogram: AgeBands | None = parameter(
        None,
        about="The chance by age, in bands of [first age, a woman's chance, a man's chance]",
        unit="years, per year",
        source=INHERITED,
        low=0,
        high=200,
    )
    table: InputTable | None = parameter(
        None,
        about="Your table of the chance by age, with the columns age, female and male",
        source="optional",
        table_use="parameters",
    )

    def given(self, method: Method) -> Any:
        return _read_bands(self.table)[0] if method is Method.HISTOGRAM and self.table else super().given(method)

    def per_step(self, people: People) -> Floats | float:
        """Return each person's probability of the event in one step, or one number if it is the same for all."""
        steps = people.sim.clock.unit.per_year
        if self.method is Method.CONSTANT:
            return _chance_within(self.given(self.method), 1 / steps)  # type: ignore[no-any-return]
        if self.method is Method.HISTOGRAM:
            edges, yearly = self._bands
            ages = np.floor(people["age"] + 0.5) if people.sim.parameters.demography.nearest_birthday else people["age"]
            band = np.searchsorted(edges, ages, "right") - 1
            return _chance_within(yearly, 1 / steps)[band, 1 - people["female"].astype(np.intp)]  # type: ignore[no-any-return]
        regression: Regression = self.given(self.method)
        return _chance_within(logistic(regression.value(people)), (12 if regression.per is Period.MONTH else 1) / steps)  # type: ignore[no-any-return]

    @cached_property
    def _bands(self) -> tuple[Floats, Floats]:
        """Return the age at which each age band starts, and each band's yearly chances for women and for men."""
        bands = np.array(self.given(Method.HISTOGRAM), dtype=float)
        return bands[:, 0], bands[:, 1:]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from super().problems(clock)
        bands = self.given(Method.HISTOGRAM)
        if bands is not None and not (bands and bands[0][0] == 0 and _is_rising(bands) and self._bands[1].max() <= 1):
            yield (
                "table" if self.table else "histogram",
                "must start at age 0, with rising ages and chances up to 1. "
                "Each row is [age, chance for women, chance for men].",
            )

    def notes(self, clock: Clock) -> Iterator[str]:
        yield from _read_bands(self.table)[1] if self.table else ()


@attrs.frozen
class Draw(Choice):
    """A parameter that gives each person a number, from a constant, a histogram or a linear regression."""

    constant: float | None = parameter(
        None, about="The value, if it is the same for everyone", source=INHERITED, low=0, high=1000
    )
    histogram: Bins | None = parameter(
        None,
        about="The histogram from which the value is drawn, in bins of [from, up to, weight]",
        source=INHERITED,
        low=0,
        high=1e6,
    )

    def draw(self, people: People, luck: Floats, at_least: Floats | float = 0) -> Floats:
        """Return this parameter's value for each person, such as the months until her next birth.

        The result is NaN where the value cannot reach `at_least`. If `self.method` is a histogram, each person's `luck`
        (a random number from 0 to 1) picks a value from the part above `at_least`. A constant or a regression does not
        use `luck`.
        """
        if self.method is Method.HISTOGRAM:
            return from_bins(self.given(self.method), luck, at_least)  # type: ignore[no-any-return]
        values = self.constant if self.method is Method.CONSTANT else self.given(self.method).value(people).clip(0)
        return np.where(values >= at_least, np.broadcast_to(values, luck.shape), np.nan)  # type: ignore[operator, arg-type]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from super().problems(clock)
        yield from bin_problems("histogram", self.histogram) if self.histogram is not None else ()


def logistic(values: Floats) -> Floats:
    return np.exp(-np.logaddexp(0, -values))


def from_bins(bins: Bins, luck: Any, at_least: Any = None) -> Any:
    """Convert random numbers from 0 to 1 (`luck`) into draws from the histogram `bins`.

    This is the same as choosing a bin by its weight, and then a uniform value inside the bin. If `at_least` is given,
    only values of at least that size are drawn, and the result is NaN if the histogram has none.
    """
    edges, shares = _cumulative(bins)
    if at_least is None:
        return np.interp(luck, shares, edges)
    below = np.interp(at_least, edges, shares)
    return np.where(below < 1, np.interp(below + luck * (1 - below), shares, edges), np.nan)


def share_below(bins: Bins, values: Floats) -> Floats:
    """Return the share of a histogram's weight that lies below each value."""
    return np.interp(values, *_cumulative(bins))


def bin_problems(name: str, bins: Bins) -> Iterator[tuple[str, str]]:
    """Yield `name` and an error message if the histogram `bins` is invalid. `name` is the parameter that holds it.

    The bins must be in rising order and must not overlap. No weight may be negative, and at least one must be above 0.
    """
    in_order = all(a[1] <= b[0] for a, b in pairwise(bins)) and all(low < high and w >= 0 for low, high, w in bins)
    if not in_order or not sum(weight for _, _, weight in bins):
        yield (
            name,
            "needs bins of [from, up to, weight] in rising order, with no overlaps and at least one weight above 0, "
            "as in [[0, 5, 1], [5, 10, 3]]. Each bin must end above its start, and no weight may be negative.",
        )


@lru_cache(maxsize=64)
def _cumulative(bins: Bins) -> tuple[Floats, Floats]:
    """Return the edges of a histogram's non-empty bins, and the share of its weight that lies below each edge."""
    used = np.array([one for one in bins if one[2]], dtype=float)
    tops = np.cumsum(used[:, 2])
    return used[:, :2].ravel(), np.column_stack([np.r_[0, tops[:-1]], tops]).ravel() / tops[-1]


def _chance_within(chance: Any, periods: float) -> Any:
    """Convert the chance of an event in one period into the chance that it happens within `periods` periods."""
    return 1 - (1 - chance) ** periods


def _is_rising(rows: tuple[tuple[float, ...], ...]) -> bool:
    """Return whether each row's first value is greater than the first value of the row before."""
    return all(earlier[0] < later[0] for earlier, later in pairwise(rows))


@lru_cache(maxsize=16)
def _read_bands(table: InputTable) -> tuple[AgeBands, list[str]]:
    """Read the user's table of yearly chances by age and sex. Return its rows by age, and any notes for the user."""
    chances = (Column(sex, required=True, low=0, high=1) for sex in ("female", "male"))
    sheet = read_table(table, "rates", [Column("age", required=True, unique=True, low=0, high=200), *chances])
    raise_problems(sheet)
    return tuple(sorted((row["age"], row["female"], row["male"]) for row in sheet.rows)), sheet.notes
