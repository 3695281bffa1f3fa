"""The pseudo-code's "function OR histogram": a probability or a number, given in whichever way the scenario says."""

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
"""From, up to, and a weight."""
AgeBands = tuple[tuple[float, float, float], ...]
"""From an age: a woman's chance in a year, and a man's."""

INHERITED = "as its group"
"""Whoever declares the group gives the real one, in `sources`."""


class Method(StrEnum):
    CONSTANT = "constant"
    HISTOGRAM = "histogram"
    REGRESSION = "regression"


class Period(StrEnum):
    MONTH = "month"
    YEAR = "year"


def _coefficient(default: Any, about: str) -> Any:
    return parameter(default, about=about, source=INHERITED, low=-1e6, high=1e6)


@attrs.frozen
class Regression(Parameters):
    intercept: float = _coefficient(0.0, "The intercept")
    terms: Mapping[str, float] = _coefficient({}, "Coefficients of traits and surroundings; log_x is ln(1 + x)")
    bands: Mapping[str, tuple[tuple[float, float], ...]] = _coefficient({}, "[from this value of a trait, a term]")
    ethnicity: Mapping[str, float] = _coefficient({}, "A term for each group but the reference")
    per: Period = parameter(Period.MONTH, about="What a chance is the chance in", source=INHERITED)

    @property
    def names(self) -> list[str]:
        return [name.removeprefix("log_") for name in (*self.terms, *self.bands)]

    def value(self, people: People) -> Floats:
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
            if not bands or not _rising(bands) or name.startswith("log_"):
                yield f"bands.{name}", "needs a plain trait, and at least one band, in rising order."


@attrs.frozen
class Choice(Parameters):
    method: Method = parameter(about="Which of the three is used", source="Pseudo-code offers the choice")
    regression: Regression | None = parameter(None, about="Null if there is none", source=INHERITED)

    def given(self, method: Method) -> Any:
        return getattr(self, method)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.given(self.method) is None:
            yield "method", f"is {self.method}, so `{self.method}` needs a value beside it."


@attrs.frozen
class Chance(Choice):
    """A regression is logistic."""

    constant: float | None = parameter(None, about="Everyone's", unit="per year", source=INHERITED, low=0, high=1)
    histogram: AgeBands | None = parameter(
        None, about="[from age, a woman's, a man's]", unit="years, per year", source=INHERITED, low=0, high=200
    )
    table: InputTable | None = parameter(
        None, about="The histogram, as columns age, female, male", source="optional", table_use="parameters"
    )

    def given(self, method: Method) -> Any:
        return _read_bands(self.table)[0] if method is Method.HISTOGRAM and self.table else super().given(method)

    def per_step(self, people: People) -> Floats | float:
        steps = people.sim.clock.unit.per_year
        if self.method is Method.CONSTANT:
            return _over(self.given(self.method), 1 / steps)  # type: ignore[no-any-return]
        if self.method is Method.HISTOGRAM:
            edges, yearly = self._bands
            ages = np.floor(people["age"] + 0.5) if people.sim.parameters.demography.nearest_birthday else people["age"]
            band = np.searchsorted(edges, ages, "right") - 1
            return _over(yearly, 1 / steps)[band, 1 - people["female"].astype(np.intp)]  # type: ignore[no-any-return]
        regression: Regression = self.given(self.method)
        return _over(logistic(regression.value(people)), (12 if regression.per is Period.MONTH else 1) / steps)  # type: ignore[no-any-return]

    @cached_property
    def _bands(self) -> tuple[Floats, Floats]:
        bands = np.array(self.given(Method.HISTOGRAM), dtype=float)
        return bands[:, 0], bands[:, 1:]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from super().problems(clock)
        bands = self.given(Method.HISTOGRAM)
        if bands is not None and not (bands and bands[0][0] == 0 and _rising(bands) and self._bands[1].max() <= 1):
            yield "table" if self.table else "histogram", "must start at age 0, with rising ages and chances up to 1."

    def notes(self, clock: Clock) -> Iterator[str]:
        yield from _read_bands(self.table)[1] if self.table else ()


@attrs.frozen
class Draw(Choice):
    """A regression is linear."""

    constant: float | None = parameter(None, about="Everyone's", source=INHERITED, low=0, high=1000)
    histogram: Bins | None = parameter(None, about="[from, up to, weight]", source=INHERITED, low=0, high=1e6)

    def draw(self, people: People, luck: Floats, at_least: Floats | float = 0) -> Floats:
        """A histogram's value is drawn from those that are `at_least` so much. NaN means that there are none."""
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
    """A bin by its weight, and then a uniform value inside it; as one inverse of the cumulative weight."""
    edges, shares = _cumulative(bins)
    if at_least is None:
        return np.interp(luck, shares, edges)
    below = np.interp(at_least, edges, shares)
    return np.where(below < 1, np.interp(below + luck * (1 - below), shares, edges), np.nan)


def share_below(bins: Bins, values: Floats) -> Floats:
    return np.interp(values, *_cumulative(bins))


def bin_problems(name: str, bins: Bins) -> Iterator[tuple[str, str]]:
    in_order = all(a[1] <= b[0] for a, b in pairwise(bins)) and all(low < high and w >= 0 for low, high, w in bins)
    if not in_order or not sum(weight for _, _, weight in bins):
        yield name, "needs bins of [from, up to, weight] in rising order, with a weight above 0."


@lru_cache(maxsize=64)
def _cumulative(bins: Bins) -> tuple[Floats, Floats]:
    used = np.array([one for one in bins if one[2]], dtype=float)
    tops = np.cumsum(used[:, 2])
    return used[:, :2].ravel(), np.column_stack([np.r_[0, tops[:-1]], tops]).ravel() / tops[-1]


def _over(chance: Any, periods: float) -> Any:
    """The chance that it happens within so many of the periods that `chance` is for."""
    return 1 - (1 - chance) ** periods


def _rising(rows: tuple[tuple[float, ...], ...]) -> bool:
    return all(earlier[0] < later[0] for earlier, later in pairwise(rows))


@lru_cache(maxsize=16)
def _read_bands(table: InputTable) -> tuple[AgeBands, list[str]]:
    chances = (Column(sex, required=True, low=0, high=1) for sex in ("female", "male"))
    sheet = read_table(table, "rates", [Column("age", required=True, unique=True, low=0, high=200), *chances])
    raise_problems(sheet)
    return tuple(sorted((row["age"], row["female"], row["male"]) for row in sheet.rows)), sheet.notes
