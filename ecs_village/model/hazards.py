"""Hazards, which are shocks that recur. Their years are drawn at random, listed, or read from a table."""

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
"""The `source` of each parameter of a hazard or a programme. These come from the scenario, and never from a model."""


@attrs.frozen
class Hazard(Parameters):
    """A shock that may strike once in each calendar year. Households do not foresee it."""

    chance: float | Mapping[Word, float] | None = parameter(
        None,
        about="The chance that the hazard strikes in a year. Chances that are given by year are interpolated",
        unit="share",
        source=OWN,
        low=0,
        high=1,
    )
    years: tuple[int, ...] | None = parameter(
        None, about="The years in which the hazard strikes, in place of a chance", source=OWN, low=1, high=9999
    )
    index: InputTable | None = parameter(
        None, about="A table with `year` and `value`, such as rainfall, in place of a chance", source=OWN
    )
    below: float | None = parameter(None, about="The hazard strikes in a year whose index is below this", source=OWN)
    above: float | None = parameter(None, about="The hazard strikes in a year whose index is above this", source=OWN)
    month: int = parameter(1, about="The month on whose first day the hazard starts", source=OWN, low=1, high=12)
    months: int = parameter(12, about="How long the hazard lasts", unit="months", source=OWN, low=1, high=1200)
    severity: tuple[float, float] | float = parameter(
        1.0,
        about="The power to which each factor in `scale` is raised, or a range from which that power is drawn",
        source=OWN,
        low=0,
        high=100,
    )
    scale: Mapping[Dotted, float] = parameter(
        {},
        about="The factor that multiplies this parameter while the hazard lasts",
        unit="factor",
        source=OWN,
        low=0,
        high=1_000_000,
    )
    set: Mapping[Dotted, Any] = parameter({}, about="The value of this parameter while the hazard lasts", source=OWN)
    action: str | None = parameter(None, about="One of the model's actions, done on the hazard's first day", source=OWN)

    @property
    def powers(self) -> tuple[float, float]:
        """The lowest and the highest severity that the hazard can have.

        Severity is an exponent on each factor in `scale`. At a severity of 2, a factor of 0.5 on yields becomes 0.25.
        """
        return self.severity if isinstance(self.severity, tuple) else (self.severity, self.severity)

    def chance_in(self, year: int) -> float:
        """Return the chance that the hazard strikes in a year.

        The chance is exactly 0 or 1 if the hazard has a list of `years`, or an `index` table such as yearly rainfall.
        """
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
        """Return whether the hazard called `name` strikes in a year, in the run with this seed.

        With the same seed, raising the chance adds years with a strike and never removes one.
        """
        return uniform(seed, "hazard", name, year) < self.chance_in(year)

    def power_in(self, year: int, name: str, seed: int) -> float:
        """Return the severity of the hazard called `name` in a year, drawn from its `severity` range with this seed.

        Severity is an exponent on each factor in `scale`. At a severity of 2, a factor of 0.5 on yields becomes 0.25.
        """
        low, high = self.powers
        return low + (high - low) * uniform(seed, "hazard severity", name, year)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        given = [key for key in ("chance", "years", "index") if getattr(self, key) not in (None, {})]
        if not given:
            yield "chance", "is needed, or else `years` or an `index`, to say when the hazard strikes."
        if len(given) > 1:
            yield given[1], f"cannot be given with `{given[0]}`. Keep one, and set the other to null."
        for key in self.chance if isinstance(self.chance, Mapping) else ():
            if not key.isdecimal() or (isinstance(clock.start, dt.date) and len(key) != 4):
                yield f"chance.{key}", "is not a year. Give years with their chances, as in {2015: 0.1, 2030: 0.3}."
        thresholds = [key for key in ("below", "above") if getattr(self, key) is not None]
        if self.index is None and thresholds:
            yield (
                thresholds[0],
                (
                    "is a threshold for an `index`, such as a table of yearly rainfall, but the hazard has no `index`. "
                    "Add one, or remove this key."
                ),
            )
        if self.index is not None and len(thresholds) != 1:
            yield "index", "needs one threshold, to say at which values the hazard strikes. Give `below` or `above`."
        elif self.index is not None and (lacking := sorted({*years_of(clock)} - read_index(self.index).keys())):
            cause = f"has no value for {len(lacking):,} of the run's years, of which the first is {lacking[0]}."
            yield "index", f"{cause} Add them to the table, or change the run's dates."
        if self.powers[0] > self.powers[1]:
            yield "severity", "must give the lower end of its range first, as in [0.5, 2]."
        if self.powers != (1, 1) and not self.scale:
            yield (
                "severity",
                (
                    "is an exponent on the factors in `scale`, but the hazard has no `scale`. "
                    "Add `scale`, or remove `severity`. "
                    "A `scale` multiplies parameters, such as yields, while the hazard lasts."
                ),
            )
        if not (self.scale or self.set or self.action):
            yield (
                "scale",
                (
                    "is needed, or else `set` or an `action`. Without one, the hazard does nothing. "
                    "`scale` multiplies parameters while the hazard lasts, and `set` replaces their values."
                ),
            )


def years_of(clock: Clock) -> range:
    """Return the calendar years that a run covers, in whole or in part."""
    if isinstance(clock.start, int):
        return range(clock.start, clock.start + max(clock.steps, 1))
    return range(clock.start.year, clock.date_of(max(clock.steps, 1)).year + 1)


@lru_cache(maxsize=8)
def read_index(table: InputTable) -> dict[int, float]:
    """Read a hazard's index table, such as yearly rainfall, and return its value for each year that has one."""
    columns = [
        Column("year", int, required=True, low=1, high=9999, unique=True),
        Column("value", required=True, may_lack=True, aliases=("value", "index", "rainfall", "rainfall_mm", "pdsi")),
    ]
    raise_problems(sheet := read_table(table, "index", columns))
    return {row["year"]: row["value"] for row in sheet.rows if row["value"] is not None}


def hazards_of(parameters: Parameters) -> dict[str, Hazard]:
    """Return a scenario's hazards by name.

    The result is empty if the scenario has no hazards, or if the user's own code uses the name `hazards` for an
    unrelated group of parameters.
    """
    table = getattr(parameters, "hazards", None)
    return {name: one for name, one in table.items() if isinstance(one, Hazard)} if isinstance(table, dict) else {}
