"""Model time: steps of a day, a month or a year, and the calendars on which flows recur."""

import datetime as dt
from bisect import bisect_left, bisect_right
from enum import StrEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecs_village.errors import SimulationError, suggest

DAYS_PER_YEAR = 365
"""365, since dates skip 29 February."""
FORESIGHT_YEARS = 2
"""Calendars run this far past the last step, so that a forecast made on that step is whole."""
_DAYS_OF_YEAR = range(1, DAYS_PER_YEAR + 1)
_NEW_YEAR = dt.date(2015, 1, 1)  # of any year without a leap day


class Weekday(StrEnum):
    """The days of the week."""

    MONDAY = "monday"
    TUESDAY = "tuesday"
    WEDNESDAY = "wednesday"
    THURSDAY = "thursday"
    FRIDAY = "friday"
    SATURDAY = "saturday"
    SUNDAY = "sunday"


class Unit(StrEnum):
    """The length of a step."""

    DAY = "day"
    MONTH = "month"
    YEAR = "year"

    @property
    def per_year(self) -> int:
        """How many such steps make a year."""
        return {Unit.DAY: DAYS_PER_YEAR, Unit.MONTH: 12, Unit.YEAR: 1}[self]


class Calendar:
    """The steps on which something happens: `step` is one of them if `marks[step - offset]` is set."""

    __slots__ = ("marks", "offset")

    def __init__(self, marks: NDArray[np.bool_] | NDArray[np.float64], offset: int = 0) -> None:
        self.marks = marks
        self.offset = offset

    def between(self, first: int, stop: int) -> NDArray[np.bool_] | NDArray[np.float64]:
        """The marks from one step up to, but not including, another."""
        return self.marks[first - self.offset : stop - self.offset]

    def __contains__(self, step: int) -> bool:
        return 0 <= step - self.offset < len(self.marks) and bool(self.marks[step - self.offset])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Calendar) and self.marks is other.marks and self.offset == other.offset

    def __deepcopy__(self, copies: object) -> "Calendar":
        return self

    def __hash__(self) -> int:
        return hash((id(self.marks), self.offset))


class Clock:
    """Where a run has got to. Step 0 is the initial state, dated the day before the start.

    Years have 365 days: dates skip 29 February, and weekdays run on without a break.
    """

    def __init__(self, unit: Unit, start: dt.date | int, steps: int) -> None:
        self.unit = unit
        self.start = start
        self.steps = steps
        self.step = 0
        self.span = steps + FORESIGHT_YEARS * unit.per_year + 1
        """How many steps the calendars cover, counting step 0."""
        self._dates = () if isinstance(start, int) else _dates(unit, start, self.span)
        self._days_of_year = () if isinstance(start, int) else _days_of_year(unit, start, self.span)
        self._steps_on: dict[str, tuple[set[int], list[int]]] = {}
        self._calendars = dict(_standard_calendars(unit, start, self.span))

    @property
    def date(self) -> dt.date:
        """This step's. A yearly model has none."""
        return self.date_of(self.step)

    @property
    def year(self) -> int:
        """This step's."""
        return self.start + self.step - 1 if isinstance(self.start, int) else self._dates[self.step].year

    @property
    def day_of_year(self) -> int:
        """From 1 to 365."""
        try:
            return self._days_of_year[self.step]
        except IndexError:
            raise _undated() from None

    @property
    def weekday(self) -> int:
        """Monday is 0 and Sunday is 6, as in `datetime`."""
        if self.unit is Unit.DAY:
            return (self._dates[1].weekday() + self.step - 1) % 7
        return self.date.weekday()

    def on(self, calendar: str) -> bool:
        """Whether this step is on a calendar, such as "month"."""
        return self.step in (self._steps_on.get(calendar) or self._list_steps(calendar))[0]

    def steps_on(self, calendar: str, first: int, last: int) -> list[int]:
        """The steps of a calendar from one step through another."""
        steps = (self._steps_on.get(calendar) or self._list_steps(calendar))[1]
        return steps[bisect_left(steps, first) : bisect_right(steps, last)]

    def next_on(self, calendar: str) -> int:
        """The next step that is on a calendar. It may lie past the end of the run."""
        steps = (self._steps_on.get(calendar) or self._list_steps(calendar))[1]
        return steps[index] if (index := bisect_right(steps, self.step)) < len(steps) else self.span

    def date_of(self, step: int) -> dt.date:
        """The date of any step."""
        if not self._dates:
            raise _undated()
        if not 0 <= step < self.span:
            raise SimulationError(f"Step {step} has no date: the calendar covers steps 0 to {self.span - 1}.")
        return self._dates[step]

    def first_step_from(self, moment: dt.date | int) -> int:
        """The first step on or after a date (a year, in a yearly model). It may lie past the end of the run."""
        if isinstance(self.start, int):
            return _year(moment) - self.start + 1
        return bisect_left(self._dates, moment)

    def last_step_until(self, moment: dt.date | int) -> int:
        """The last step on or before a date (a year, in a yearly model)."""
        if isinstance(self.start, int):
            return _year(moment) - self.start + 1
        return bisect_right(self._dates, moment) - 1

    def step_of(self, date: dt.date) -> int:
        """The step of any date, however long before the run, in a daily model. 29 February counts as the 28th."""
        return _day_number(date) - _day_number(self.date_of(0))

    def day_of(self, step: int) -> dt.date:
        """The reverse of `step_of`."""
        year, day = divmod(_day_number(self.date_of(0)) + step - 1, DAYS_PER_YEAR)
        return (_NEW_YEAR + dt.timedelta(day)).replace(year=year)

    def next_day_of_year(self, day_of_year: int, *, after: int) -> int:
        """The first step later than `after` that falls on a day of the year, in a daily model."""
        if self.unit is not Unit.DAY or not 1 <= day_of_year <= DAYS_PER_YEAR:
            raise self._no_such_day(day_of_year)
        return after + (day_of_year - self._days_of_year[0] - after - 1) % DAYS_PER_YEAR + 1

    def yearly(self, *days_of_year: int) -> Calendar:
        """The calendar of some days of every year, in a daily model."""
        for day in days_of_year:
            if self.unit is not Unit.DAY or day not in _DAYS_OF_YEAR:
                raise self._no_such_day(day)
        return _yearly(self._days_of_year[0], self.span, days_of_year)

    def has(self, calendar: str) -> bool:
        """Whether there is a calendar of this name."""
        return calendar in self._calendars

    def calendar(self, name: str) -> Calendar:
        """The steps on a calendar, such as "month"."""
        try:
            return self._calendars[name]
        except (KeyError, TypeError):
            raise SimulationError(f'There is no calendar "{name}". {suggest(name, self._calendars)}') from None

    def _list_steps(self, calendar: str) -> tuple[set[int], list[int]]:
        steps = np.flatnonzero(self.calendar(calendar).marks).tolist()
        self._steps_on[calendar] = set(steps), steps
        return self._steps_on[calendar]

    def _no_such_day(self, day: object) -> SimulationError:
        return SimulationError(f"No step is day {day} of the year: that needs a daily model, and a day from 1 to 365.")

    def define(self, name: str, marks: NDArray[np.bool_]) -> None:
        """Name a calendar of the model's own, such as its festivals. `marks` has an entry for each step of `span`."""
        if name in self._calendars:
            raise SimulationError(f'There is already a calendar "{name}".')
        if len(marks) != self.span:
            raise SimulationError(f'The calendar "{name}" has {len(marks)} steps, and needs {self.span}.')
        self._calendars[name] = _fixed(marks)


@lru_cache(maxsize=8)
def _standard_calendars(unit: Unit, start: dt.date | int, span: int) -> dict[str, Calendar]:
    always = np.ones(span, dtype=bool)
    marks: dict[str, NDArray[np.bool_]] = {"step": always, unit.value: always, f"{unit}_end": always}
    if unit is Unit.DAY:
        day = np.array(_days_of_year(unit, start, span))
        starts = np.array([dt.date(2015, month, 1).timetuple().tm_yday for month in range(1, 13)])
        weekday = (_dates(unit, start, span)[1].weekday() + np.arange(span) - 1) % 7
        marks |= {day.value: weekday == number for number, day in enumerate(Weekday)}
        marks |= {"month": np.isin(day, starts), "month_end": np.isin(day % DAYS_PER_YEAR + 1, starts)}
        marks |= {"week": marks["sunday"], "year": day == 1, "year_end": day == DAYS_PER_YEAR}
    elif unit is Unit.MONTH:
        month = np.array([date.month for date in _dates(unit, start, span)])
        marks |= {"year": month == 1, "year_end": month == 12}
    return {name: _fixed(steps) for name, steps in marks.items()}


def _fixed(steps: NDArray[np.bool_]) -> Calendar:
    """A calendar that runs can share."""
    marks = steps.astype(float)
    marks.flags.writeable = False
    return Calendar(marks)


def _undated() -> SimulationError:
    return SimulationError("A yearly model has no dates: use clock.year.")


def _year(moment: dt.date | int) -> int:
    return moment if isinstance(moment, int) else moment.year


@lru_cache(maxsize=8)
def _dates(unit: Unit, start: dt.date, span: int) -> tuple[dt.date, ...]:
    if unit is Unit.MONTH:
        months = (divmod(start.year * 12 + start.month - 1 + n, 12) for n in range(span - 1))
        return (start - dt.timedelta(1), *(dt.date(year, month + 1, 1) for year, month in months))
    days = (start + dt.timedelta(n) for n in range(-2, span + span // DAYS_PER_YEAR + 1))
    kept = [day for day in days if (day.month, day.day) != (2, 29)]
    first = kept.index(start) - 1
    return tuple(kept[first : first + span])


@lru_cache(maxsize=8)
def _days_of_year(unit: Unit, start: dt.date, span: int) -> tuple[int, ...]:
    return tuple(map(_day_of_year, _dates(unit, start, span)))


def _day_of_year(date: dt.date) -> int:
    day = min(date.day, 28) if date.month == 2 else date.day
    return (_NEW_YEAR.replace(month=date.month, day=day) - _NEW_YEAR).days + 1


def _day_number(date: dt.date) -> int:
    return date.year * DAYS_PER_YEAR + _day_of_year(date)


@lru_cache(maxsize=64)
def _yearly(day_of_step_0: int, span: int, days_of_year: tuple[int, ...]) -> Calendar:
    day = (np.arange(span) + day_of_step_0 - 1) % DAYS_PER_YEAR + 1
    return _fixed(np.isin(day, days_of_year))
