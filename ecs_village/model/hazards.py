"""Hazards: shocks that recur in years which are drawn from the seed, listed, or read from a table."""

import datetime as dt
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import attrs
import numpy as np

from ecs_village.clock import Clock
from ecs_village.files.tables.reading import read_table
from ecs_village.files.tables.sheets import Column, raise_problems
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import Dotted, Word
from ecs_village.model.parameters import Parameters, parameter
from ecs_village.randomness import uniform

OWN = "the scenario's own"
"""The source of every value of a hazard or a programme, since no model has any by default."""


@attrs.frozen
class Hazard(Parameters):
    """A shock that may strike once in each calendar year. Households do not foresee it."""

    chance: float | Mapping[Word, float] | None = parameter(
        None,
        about="The chance that it strikes in a year. Chances for some years are joined by straight lines",
        unit="share",
        source=OWN,
        low=0,
        high=1,
    )
    years: tuple[int, ...] | None = parameter(
        None, about="The years in which it strikes, in place of a chance", source=OWN, low=1, high=9999
    )
    index: InputTable | None = parameter(
        None, about="A table with `year` and `value`, such as rainfall, in place of a chance", source=OWN
    )
    below: float | None = parameter(None, about="It strikes in a year whose index is below this", source=OWN)
    above: float | None = parameter(None, about="It strikes in a year whose index is above this", source=OWN)
    month: int = parameter(1, about="The month on whose first day it starts", source=OWN, low=1, high=12)
    months: int = parameter(12, about="How long it lasts", unit="months", source=OWN, low=1, high=1200)
    severity: tuple[float, float] | float = parameter(
        1.0, about="Each factor is raised to this power, or to one drawn from this range", source=OWN, low=0, high=100
    )
    scale: Mapping[Dotted, float] = parameter(
        {}, about="A factor on this parameter while it lasts", unit="factor", source=OWN, low=0, high=1_000_000
    )
    set: Mapping[Dotted, Any] = parameter({}, about="The value of this parameter while it lasts", source=OWN)
    action: str | None = parameter(None, about="One of the model's actions, done on its first day", source=OWN)

    @property
    def powers(self) -> tuple[float, float]:
        """The least and the greatest severity."""
        return self.severity if isinstance(self.severity, tuple) else (self.severity, self.severity)

    def chance_in(self, year: int) -> float:
        """Return the chance that it strikes in a year. That is 0 or 1 if its years are listed or are in a table."""
        if self.years is not None:
            return float(year in self.years)
        if self.index is not None:
            value = read_index(self.index).get(year, np.nan)
            return float(value < self.below if self.below is not None else value > (self.above or 0))
        if isinstance(self.chance, Mapping):
            years, chances = zip(*sorted((int(key), chance) for key, chance in self.chance.items()), strict=True)
            return float(np.interp(year, years, chances))
        return self.chance or 0.0

    def strikes_in(self, year: int, name: str, seed: int) -> bool:
        """Return whether it strikes in a year. With one seed, a higher chance only adds to the years."""
        return uniform(seed, "hazard", name, year) < self.chance_in(year)

    def power_in(self, year: int, name: str, seed: int) -> float:
        """Return its severity in a year, which is the power to which each factor is raised."""
        low, high = self.powers
        return low + (high - low) * uniform(seed, "hazard severity", name, year)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        given = [key for key in ("chance", "years", "index") if getattr(self, key) not in (None, {})]
        if not given:
            yield "chance", "is needed, or else `years` or an `index`."
        if len(given) > 1:
            yield given[1], f"cannot be given with `{given[0]}`. Keep one, and set the other to null."
        for key in self.chance if isinstance(self.chance, Mapping) else ():
            if not key.isdecimal() or (isinstance(clock.start, dt.date) and len(key) != 4):
                yield f"chance.{key}", "is not a year. Give years with their chances, as in {2015: 0.1, 2030: 0.3}."
        thresholds = [key for key in ("below", "above") if getattr(self, key) is not None]
        if self.index is None and thresholds:
            yield thresholds[0], "is a threshold for an `index`, and there is none."
        if self.index is not None and len(thresholds) != 1:
            yield "index", "needs one threshold, which is `below` or `above`."
        elif self.index is not None and (lacking := sorted({*years_of(clock)} - read_index(self.index).keys())):
            yield "index", f"has no value for {len(lacking):,} of the run's years, of which the first is {lacking[0]}."
        if self.powers[0] > self.powers[1]:
            yield "severity", "must give the lower power first."
        if self.powers != (1, 1) and not self.scale:
            yield "severity", "is a power on the factors in `scale`, and there are none."
        if not (self.scale or self.set or self.action):
            yield "scale", "is needed, or else `set` or an `action`. Without one, the hazard does nothing."


def years_of(clock: Clock) -> range:
    """Return the calendar years that a run reaches."""
    if isinstance(clock.start, int):
        return range(clock.start, clock.start + max(clock.steps, 1))
    return range(clock.start.year, clock.date_of(max(clock.steps, 1)).year + 1)


@lru_cache(maxsize=8)
def read_index(table: InputTable) -> dict[int, float]:
    """Return a table's value for each year that has one."""
    columns = [
        Column("year", int, required=True, low=1, high=9999, unique=True),
        Column("value", required=True, may_lack=True, aliases=("value", "index", "rainfall", "rainfall_mm", "pdsi")),
    ]
    raise_problems(sheet := read_table(table, "index", columns))
    return {row["year"]: row["value"] for row in sheet.rows if row["value"] is not None}


def hazards_of(parameters: Parameters) -> dict[str, Hazard]:
    """Return a scenario's hazards by name. A user's own group of parameters that is called `hazards` holds none."""
    table = getattr(parameters, "hazards", None)
    return {name: one for name, one in table.items() if isinstance(one, Hazard)} if isinstance(table, dict) else {}
