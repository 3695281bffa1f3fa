"""The meter, which adds up some of each household's flows and levels by period, whatever a run records."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village.clock import Calendar, Clock
from ecs_village.entities.reruns import Reruns, Tracker
from ecs_village.entities.rules import Rule
from ecs_village.money.amounts import Floats

Integers = NDArray[np.int64]
Spell = tuple[int, float, Calendar | None, int, int]
"""An account's row, an amount, its calendar (None for every step), and the first and last step on which it held."""


@attrs.frozen
class Metering:
    """What an observer asks to have added up for each household, even in a run that records nothing."""

    categories: Collection[str]
    """The ledger's categories, of one-off flows and standing orders. The flows of a `Life` are not metered."""
    levels: Rule[tuple[float, ...]]
    """A rule that gives each household some numbers, such as its residents. They are read at the end of each step."""


class Readings(NamedTuple):
    """What the meter has added up. Each array is by household and then period.

    A period never spans the end of a month, an anniversary of the start or the end, or a change of parameters.
    """

    households: Integers
    keys: Integers
    ends: Integers
    """The last step of each period."""
    parameters: list[Any]
    """The parameters that were in force in each period."""
    flows: dict[str, Floats]
    """The total of each category, with money in positive. It includes all the accounts in a household."""
    steps: Floats
    """The number of steps at whose end the household was there."""
    sums: list[Floats]
    """Each of the levels, summed over those steps. The list is empty if there has been no household."""
    closing: list[Floats]
    """Each of the levels at the end of the period, or 0 if the household had gone."""


class Meter:
    """Keeps each flow and level as a spell, which costs little, and adds them up only when it is read."""

    def __init__(self, metering: Metering, reruns: Reruns) -> None:
        self.categories = frozenset(metering.categories)
        self._reruns, self._tracker = reruns, Tracker(metering.levels, reruns)
        self.stale = self._tracker.stale
        """The households whose levels may have changed."""
        self._flows: defaultdict[tuple[str, Calendar | None], array[float]] = defaultdict(_numbers)
        """By category and calendar, in fours: a row, an amount, and a first and last step."""
        self._levels: dict[int, tuple[int, tuple[float, ...]]] = {}
        """Each household's levels, and the step from which they have held."""
        self._ended: list[tuple[float, ...]] = []
        """Each spell of levels that is over: the household, the first and last step, and the levels."""
        self._keys: dict[int, int] = {}
        self._parameters: dict[int, Any] = {}
        """The parameters, by the step from which they were in force, oldest first."""
        self._last: tuple[object, Readings] | None = None
        """The last readings, with what they were made from. A run's tables and its summary both ask for them."""

    def add(self, category: str, row: int, amount: float, calendar: Calendar | None, first: int, last: int) -> None:
        """Note an amount that was paid on each step of a calendar, from one step through another."""
        self._flows[category, calendar].fromlist([row, amount, first, last])

    def note_levels(self, step: int) -> None:
        """Take the levels that have changed as holding from a step."""
        if (parameters := self._reruns.view.parameters) is not next(reversed(self._parameters.values()), None):
            self._parameters[step] = parameters
        for household in self._tracker.take_stale():
            levels, held = self._tracker.rerun(household), self._levels.get(household)
            if held is not None:
                if held[1] == levels:
                    continue
                self._ended.append((household, held[0], step - 1, *self._levels.pop(household)[1]))
            if levels is not None:
                self._levels[household] = step, levels
                self._keys[household] = self._reruns.world.keys[household]

    def read(self, holders: Sequence[tuple[int, int]], in_force: list[tuple[str, Spell]]) -> Readings:
        """Add up the run so far, given each row's account and household, and the standing orders still in force."""
        noted = sum(map(len, self._flows.values())), len(self._ended), len(self._levels), len(self._parameters)
        if self._last is None or self._last[0] != (self._reruns.clock.step, noted, in_force):
            self._last = (self._reruns.clock.step, noted, in_force), self._add_up(holders, in_force)
        return self._last[1]

    def _add_up(self, holders: Sequence[tuple[int, int]], in_force: Iterable[tuple[str, Spell]]) -> Readings:
        clock = self._reruns.clock
        ends = period_ends(clock, [step - 1 for step in self._parameters])
        households = np.array(sorted(self._keys), np.int64)
        shape = len(households), len(ends)

        spells = defaultdict(_numbers, {name: own[:] for name, own in self._flows.items()})
        for category, (row, amount, calendar, first, last) in in_force:
            spells[category, calendar].extend((row, amount, first, min(last, clock.step)))
        place_of = {household: place for place, household in enumerate(households.tolist())}
        places = np.array([place_of.get(household, -1) for _, household in holders], np.int64)
        rows, amounts, firsts, lasts = np.frombuffer(b"".join(spells.values())).reshape(-1, 4).T
        whose = places[rows.astype(np.int64)]
        spell, period, start, stop = _cut(firsts, np.where(whose < 0, 0, lasts), ends)
        bounds = spell.searchsorted(np.cumsum([0, *map(len, spells.values())]) // 4).tolist()
        cells, paid = whose[spell] * len(ends) + period, amounts[spell]
        flows = {name: np.zeros(shape) for name in sorted(self.categories)}
        for (category, calendar), own in zip(spells, starmap(slice, pairwise(bounds)), strict=True):
            np.add.at(flows[category].reshape(-1), cells[own], paid[own] * _count(calendar, start[own], stop[own]))

        held = [(household, first, clock.step, *levels) for household, (first, levels) in self._levels.items()]
        whom, firsts, lasts, *levels = np.array(self._ended + held, float).T if self._keys else np.zeros((3, 0))
        spell, period, start, stop = _cut(firsts, lasts, ends)
        cells = households.searchsorted(whom)[spell] * len(ends) + period
        steps, is_last = stop + 1.0 - start, stop == ends[period]

        def added_up(amounts: Floats) -> Floats:
            return np.bincount(cells, amounts, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)

        changes = sorted(self._parameters)
        return Readings(
            households,
            np.array([self._keys[household] for household in place_of], np.int64),
            ends,
            [self._parameters[changes[place - 1]] for place in np.searchsorted(changes, ends, "right").tolist()],
            flows,
            added_up(steps),
            [added_up(level[spell] * steps) for level in levels],
            [added_up(level[spell] * is_last) for level in levels],
        )


def period_ends(clock: Clock, others: Iterable[int]) -> Integers:
    """Return the steps so far that end a month or a year of the run, this step, the one a year ago, and some others."""
    months = clock.steps_on("month_end", 1, clock.step) if clock.has("month_end") else ()
    ends = {*months, *range(0, clock.step, clock.unit.per_year), clock.step, clock.step - clock.unit.per_year, *others}
    return np.array(sorted(end for end in ends if 0 < end <= clock.step), np.int64)


def _numbers() -> "array[float]":
    return array("d")


def _cut(firsts: Floats, lasts: Floats, ends: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """Cut spells at the ends of periods. Returns each piece's spell, period, first step and last step."""
    first = np.maximum(firsts, 1).astype(np.int64)
    last = np.minimum(lasts, ends[-1] if len(ends) else 0).astype(np.int64)
    opening = ends.searchsorted(first)
    pieces = np.where(first <= last, ends.searchsorted(last) + 1 - opening, 0)
    spell = np.repeat(np.arange(len(first)), pieces)
    period = np.arange(len(spell)) + (opening + pieces - pieces.cumsum())[spell]
    starts = np.concatenate([[0], ends]) + 1
    return spell, period, np.maximum(first[spell], starts[period]), np.minimum(last[spell], ends[period])


def _count(calendar: Calendar | None, firsts: Integers, lasts: Integers) -> Any:
    """Return how often a calendar falls from each first step through each last."""
    if calendar is None or not len(firsts):
        return lasts + 1 - firsts
    origin = int(firsts.min())
    marks = calendar.between(origin, int(lasts.max()) + 1)
    so_far = marks.cumsum()
    return so_far[lasts - origin] - so_far[firsts - origin] + marks[firsts - origin]
