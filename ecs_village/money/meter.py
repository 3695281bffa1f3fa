"""The meter, which totals selected flows and levels for each household and period, even if a run records no tables.

A flow is money in one of the ledger's categories. A level is a quantity that lasts, such as the number of residents.
"""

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
"""A recurring payment: the account's row, the amount, the calendar (None for every step), and first and last steps."""


@attrs.frozen
class Metering:
    """Says which payments and other quantities, such as residents, the ledger should total for each household.

    A model returns one from its `Observer.metering` method. The totals are kept even in a run that records no tables,
    and `sim.ledger.readings()` returns them.
    """

    categories: Collection[str]
    """The ledger's categories to total. One-off flows and standing orders count, but the flows of a `Life` do not."""
    levels: Rule[tuple[float, ...]]
    """A rule that gives each household a tuple of numbers, such as its residents, read at the end of each step."""


class Readings(NamedTuple):
    """Totals of payments and other quantities for each household and period, which `sim.ledger.readings()` returns.

    Each array of totals is indexed by household and then by period. `households` gives each household's id, and `keys`
    gives the number that identifies it across scenarios.

    The periods are short and of unequal length, so that they can be added up in several ways. One ends at the end of
    each month, at the end of each year of the run, and just before each change of parameters. So that the latest year
    can be totalled, one also ends on the current step, and one on the step a year earlier.
    """

    households: Integers
    keys: Integers
    ends: Integers
    """The last step of each period."""
    parameters: list[Any]
    """The parameters that were in force in each period."""
    flows: dict[str, Floats]
    """The total of each category, over all the accounts in a household. Money in is positive."""
    steps: Floats
    """The number of the period's steps at the end of which the household existed."""
    sums: list[Floats]
    """An array for each number in `Metering.levels`, summed over those steps. It is empty with no households."""
    closing: list[Floats]
    """An array for each number in `Metering.levels`, at the period's end. It is 0 if the household had gone."""


class Meter:
    """Collects each household's payments, and lasting quantities such as its residents, for `sim.ledger.readings()`.

    A `Metering` says which to collect. Each value is stored once, with the range of steps for which it held. The totals
    are worked out only when they are read, so collecting costs little during the run.
    """

    def __init__(self, metering: Metering, reruns: Reruns) -> None:
        self.categories = frozenset(metering.categories)
        self._reruns, self._tracker = reruns, Tracker(metering.levels, reruns)
        self.stale = self._tracker.stale
        """The households whose levels may have changed."""
        self._flows: defaultdict[tuple[str, Calendar | None], array[float]] = defaultdict(_empty_array)
        """The payments by category and calendar, as four numbers each: account's row, amount, first and last step."""
        self._levels: dict[int, tuple[int, tuple[float, ...]]] = {}
        """Each household's levels, and the step from which they have held."""
        self._ended: list[tuple[float, ...]] = []
        """The levels that no longer hold, each as the household, the first and last step, and the values."""
        self._keys: dict[int, int] = {}
        self._parameters: dict[int, Any] = {}
        """The parameters, by the step from which they were in force, oldest first."""
        self._last: tuple[object, Readings] | None = None
        """The latest readings and the state that they came from, cached as the tables and the summary both need them.
        """

    def add(self, category: str, row: int, amount: float, calendar: Calendar | None, first: int, last: int) -> None:
        """Note a recurring payment, such as a wage, so that it counts in the totals of `sim.ledger.readings()`.

        `amount` was paid to the account at the index `row`, on each step of `calendar` from `first` to `last`
        inclusive. If `calendar` is None, the amount was paid on every step in that range.
        """
        self._flows[category, calendar].fromlist([row, amount, first, last])

    def note_levels(self, step: int) -> None:
        """Note what has changed on `step`, for the totals by household that `sim.ledger.readings()` returns.

        Two things are checked: the model's parameters, and the quantities that are tracked for each household, such as
        its number of residents. The new values count from `step` onwards.
        """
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
        """Return each household's totals of payments and other quantities, for each period of the run so far.

        `holders` gives the holder's id and the household's id for each account. `in_force` gives the category and the
        details of each recurring payment that is still active. The active payments must be passed in, because the
        `Meter` learns of a recurring payment only when that payment is cancelled.
        """
        noted = sum(map(len, self._flows.values())), len(self._ended), len(self._levels), len(self._parameters)
        if self._last is None or self._last[0] != (self._reruns.clock.step, noted, in_force):
            self._last = (self._reruns.clock.step, noted, in_force), self._add_up(holders, in_force)
        return self._last[1]

    def _add_up(self, holders: Sequence[tuple[int, int]], in_force: Iterable[tuple[str, Spell]]) -> Readings:
        clock = self._reruns.clock
        ends = period_ends(clock, [step - 1 for step in self._parameters])
        households = np.array(sorted(self._keys), np.int64)
        shape = len(households), len(ends)

        spells = defaultdict(_empty_array, {name: own[:] for name, own in self._flows.items()})
        for category, (row, amount, calendar, first, last) in in_force:
            spells[category, calendar].extend((row, amount, first, min(last, clock.step)))
        place_of = {household: place for place, household in enumerate(households.tolist())}
        places = np.array([place_of.get(household, -1) for _, household in holders], np.int64)
        rows, amounts, firsts, lasts = np.frombuffer(b"".join(spells.values())).reshape(-1, 4).T
        whose = places[rows.astype(np.int64)]
        spell, period, start, stop = _split_by_period(firsts, np.where(whose < 0, 0, lasts), ends)
        bounds = spell.searchsorted(np.cumsum([0, *map(len, spells.values())]) // 4).tolist()
        cells, paid = whose[spell] * len(ends) + period, amounts[spell]
        flows = {name: np.zeros(shape) for name in sorted(self.categories)}
        for (category, calendar), own in zip(spells, starmap(slice, pairwise(bounds)), strict=True):
            np.add.at(
                flows[category].reshape(-1),
                cells[own],
                paid[own] * _count_calendar_steps(calendar, start[own], stop[own]),
            )

        held = [(household, first, clock.step, *levels) for household, (first, levels) in self._levels.items()]
        whom, firsts, lasts, *levels = np.array(self._ended + held, float).T if self._keys else np.zeros((3, 0))
        spell, period, start, stop = _split_by_period(firsts, lasts, ends)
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
    """Split the run so far into periods for totalling payments, and return the last step of each period, in order.

    A period ends at the end of each month, at the end of each year of the run, and on each step in `others`. So that
    the latest year can be totalled, one also ends on the current step, and one on the step a year earlier.
    """
    months = clock.steps_on("month_end", 1, clock.step) if clock.has("month_end") else ()
    ends = {*months, *range(0, clock.step, clock.unit.per_year), clock.step, clock.step - clock.unit.per_year, *others}
    return np.array(sorted(end for end in ends if 0 < end <= clock.step), np.int64)


def _empty_array() -> "array[float]":
    return array("d")


def _split_by_period(firsts: Floats, lasts: Floats, ends: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """Cut the ranges of steps from `firsts[i]` to `lasts[i]` into pieces that each lie within one period.

    `ends` gives the last step of each period. Returns four arrays with a value for each piece: the index i of its
    original range, the index of its period, its first step and its last step.
    """
    first = np.maximum(firsts, 1).astype(np.int64)
    last = np.minimum(lasts, ends[-1] if len(ends) else 0).astype(np.int64)
    opening = ends.searchsorted(first)
    pieces = np.where(first <= last, ends.searchsorted(last) + 1 - opening, 0)
    spell = np.repeat(np.arange(len(first)), pieces)
    period = np.arange(len(spell)) + (opening + pieces - pieces.cumsum())[spell]
    starts = np.concatenate([[0], ends]) + 1
    return spell, period, np.maximum(first[spell], starts[period]), np.minimum(last[spell], ends[period])


def _count_calendar_steps(calendar: Calendar | None, firsts: Integers, lasts: Integers) -> Any:
    """Count the steps in each range from `firsts[i]` to `lasts[i]`, inclusive, that belong to `calendar`.

    A calendar is a set of steps, such as the first day of each month. None means every step.
    """
    if calendar is None or not len(firsts):
        return lasts + 1 - firsts
    origin = int(firsts.min())
    marks = calendar.between(origin, int(lasts.max()) + 1)
    so_far = marks.cumsum()
    return so_far[lasts - origin] - so_far[firsts - origin] + marks[firsts - origin]
