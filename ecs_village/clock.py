"""Model time, in steps of a day, a month or a year, and calendars of the steps on which something recurs."""

import datetime as dt
from bisect import bisect_left, bisect_right
from enum import StrEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ecs_village.errors import SimulationError, suggest

DAYS_PER_YEAR = 365
"""The number of days in a model year. It is always 365, because dates skip 29 February."""
FORESIGHT_YEARS = 2
"""The years by which calendars run past the last step, so that a forecast made on that step is complete."""
_DAYS_OF_YEAR = range(1, DAYS_PER_YEAR + 1)
_NEW_YEAR = dt.date(2015, 1, 1)  # Any year without a leap day would do.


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
    """The length of one step of a model: a day, a month or a year."""

    DAY = "day"
    MONTH = "month"
    YEAR = "year"

    @property
    def per_year(self) -> int:
        """The number of steps of this length in a year."""
        return {Unit.DAY: DAYS_PER_YEAR, Unit.MONTH: 12, Unit.YEAR: 1}[self]


class Calendar:
    """A set of steps on which something happens, such as the first day of each month.

    Get one from `Clock.calendar` or `Clock.yearly`, and test a step with `step in calendar`.

    The steps are stored in the array `marks`, whose first entry stands for the step `offset`, and whose later entries
    stand for the steps that follow. An entry is zero (or False) if its step is not on the calendar.
    """

    __slots__ = ("marks", "offset")

    def __init__(self, marks: NDArray[np.bool_] | NDArray[np.float64], offset: int = 0) -> None:
        self.marks = marks
        self.offset = offset

    def between(self, first: int, stop: int) -> NDArray[np.bool_] | NDArray[np.float64]:
        """Return an array that says which time steps, from `first` up to but not including `stop`, are on the calendar.

        The array has one entry for each step, which is zero (or False) if that step is not on the calendar.
        """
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
    """The current step of a run, with its date and the model's calendars. A system reads it as `sim.clock`.

    `clock.step` is the current step, and `clock.steps` is the length of the run. Step 0 is the initial state, dated the
    day before the start. Years have 365 days: dates skip 29 February, and weekdays run on without a break.

    A calendar is a named set of steps. Every model has "step", "year" and "year_end". Daily and monthly models also
    have "month" and "month_end", which are a month's first and last steps. Daily models also have "day", "week"
    (Sundays) and each weekday, such as "monday".
    """

    def __init__(self, unit: Unit, start: dt.date | int, steps: int) -> None:
        self.unit = unit
        self.start = start
        self.steps = steps
        self.step = 0
        self.span = steps + FORESIGHT_YEARS * unit.per_year + 1
        """The number of steps that the calendars cover: step 0, the run, and two further years."""
        self._dates = () if isinstance(start, int) else _dates(unit, start, self.span)
        self._days_of_year = () if isinstance(start, int) else _days_of_year(unit, start, self.span)
        self._steps_on: dict[str, tuple[set[int], list[int]]] = {}
        self._calendars = dict(_standard_calendars(unit, start, self.span))

    @property
    def date(self) -> dt.date:
        """The date of the current step. In a yearly model, which has no dates, reading it raises `SimulationError`."""
        return self.date_of(self.step)

    @property
    def year(self) -> int:
        """The calendar year of the current step."""
        return self.start + self.step - 1 if isinstance(self.start, int) else self._dates[self.step].year

    @property
    def day_of_year(self) -> int:
        """The current step's day of the year, from 1 to 365. In a yearly model, reading it raises `SimulationError`."""
        try:
            return self._days_of_year[self.step]
        except IndexError:
            raise _no_dates_error() from None

    @property
    def weekday(self) -> int:
        """The current step's day of the week, where Monday is 0 and Sunday is 6, as in `datetime`.

        In a yearly model, reading it raises `SimulationError`.
        """
        if self.unit is Unit.DAY:
            return (self._dates[1].weekday() + self.step - 1) % 7
        return self.date.weekday()

    def on(self, calendar: str) -> bool:
        """Return whether the current step is on the named calendar, as in `sim.clock.on("month_end")`.

        Raises `SimulationError` if there is no calendar of that name.
        """
        return self.step in (self._steps_on.get(calendar) or self._cache_steps(calendar))[0]

    def steps_on(self, calendar: str, first: int, last: int) -> list[int]:
        """Return the steps from `first` to `last` that are on the named calendar, such as each month's first step.

        Args:
            calendar: The calendar's name, such as "month".
            first: The first step of the range.
            last: The last step of the range, which is included.

        Raises:
            SimulationError: There is no calendar of that name.
        """
        steps = (self._steps_on.get(calendar) or self._cache_steps(calendar))[1]
        return steps[bisect_left(steps, first) : bisect_right(steps, last)]

    def next_on(self, calendar: str) -> int:
        """Return the next step after the current one that is on the named calendar, such as "month_end".

        The step may lie past the end of the run. Raises `SimulationError` if there is no calendar of that name.
        """
        steps = (self._steps_on.get(calendar) or self._cache_steps(calendar))[1]
        return steps[index] if (index := bisect_right(steps, self.step)) < len(steps) else self.span

    def date_of(self, step: int) -> dt.date:
        """Return the date of a step, from step 0 until two years after the end of the run.

        Raises `SimulationError` for any other step, and in a yearly model, which has no dates.
        """
        if not self._dates:
            raise _no_dates_error()
        if not 0 <= step < self.span:
            raise SimulationError(
                f"Step {step} has no date: the calendar covers steps 0 to {self.span - 1}. "
                "Ask for a step in that range."
            )
        return self._dates[step]

    def first_step_from(self, moment: dt.date | int) -> int:
        """Return the first step that falls on or after a date (or a year, in a yearly model).

        The step may lie past the end of the run.
        """
        if isinstance(self.start, int):
            return _year(moment) - self.start + 1
        return bisect_left(self._dates, moment)

    def last_step_until(self, moment: dt.date | int) -> int:
        """Return the last step that falls on or before a date (or a year, in a yearly model)."""
        if isinstance(self.start, int):
            return _year(moment) - self.start + 1
        return bisect_right(self._dates, moment) - 1

    def step_of(self, date: dt.date) -> int:
        """Return the step on which a date falls, in a daily model.

        The date may lie outside the run, as a date of birth does, so the step may be negative. 29 February counts as
        the 28th. Raises `SimulationError` in a yearly model.
        """
        return _day_number(date) - _day_number(self.date_of(0))

    def day_of(self, step: int) -> dt.date:
        """Return the date of any step in a daily model, even a step long before or after the run.

        This is the inverse of `step_of`. Raises `SimulationError` in a yearly model.
        """
        year, day = divmod(_day_number(self.date_of(0)) + step - 1, DAYS_PER_YEAR)
        return (_NEW_YEAR + dt.timedelta(day)).replace(year=year)

    def next_day_of_year(self, day_of_year: int, *, after: int) -> int:
        """Return the first step after the step `after` whose date is day number `day_of_year` (1 to 365) of a year.

        Raises `SimulationError` if `day_of_year` is outside that range, or the model is not daily.
        """
        if self.unit is not Unit.DAY or not 1 <= day_of_year <= DAYS_PER_YEAR:
            raise self._no_such_day_error(day_of_year)
        return after + (day_of_year - self._days_of_year[0] - after - 1) % DAYS_PER_YEAR + 1

    def yearly(self, *days_of_year: int) -> Calendar:
        """Return a calendar that holds the given days of every year, such as `clock.yearly(1, 183)`.

        Raises `SimulationError` if a day is not from 1 to 365, or the model is not daily.
        """
        for day in days_of_year:
            if self.unit is not Unit.DAY or day not in _DAYS_OF_YEAR:
                raise self._no_such_day_error(day)
        return _yearly(self._days_of_year[0], self.span, days_of_year)

    def has(self, calendar: str) -> bool:
        """Return whether the model has a calendar (a named set of steps, such as "month_end") of this name."""
        return calendar in self._calendars

    def calendar(self, name: str) -> Calendar:
        """Return the calendar (the set of steps) called `name`, such as "month" for each month's first step.

        Raises `SimulationError` if there is no calendar of that name.
        """
        try:
            return self._calendars[name]
        except (KeyError, TypeError):
            raise SimulationError(f'There is no calendar "{name}". {suggest(name, self._calendars)}') from None

    def _cache_steps(self, calendar: str) -> tuple[set[int], list[int]]:
        """Cache and return the numbers of the steps that are on the named calendar, as a set and as a sorted list."""
        steps = np.flatnonzero(self.calendar(calendar).marks).tolist()
        self._steps_on[calendar] = set(steps), steps
        return self._steps_on[calendar]

    def _no_such_day_error(self, day: object) -> SimulationError:
        return SimulationError(
            f"Day {day} of the year cannot be used here. The model must step by day, and the day must be from 1 to 365."
        )

    def define(self, name: str, marks: NDArray[np.bool_]) -> None:
        """Add a named calendar to the model, such as the days of its festivals.

        Args:
            name: The name by which `Clock.on` and a system's `every` will find the calendar.
            marks: An array that is True for each step on the calendar. It needs `clock.span` entries, which cover step
                0, the run and two further years.

        Raises:
            SimulationError: The name is already in use, or `marks` has the wrong length.
        """
        if name in self._calendars:
            raise SimulationError(f'There is already a calendar "{name}". Give this one another name.')
        if len(marks) != self.span:
            raise SimulationError(
                f'The calendar "{name}" has {len(marks)} steps, and needs {self.span}. '
                "Give it an array of the length `clock.span`."
            )
        self._calendars[name] = _read_only_calendar(marks)


@lru_cache(maxsize=8)
def _standard_calendars(unit: Unit, start: dt.date | int, span: int) -> dict[str, Calendar]:
    """Return the built-in calendars (sets of steps, such as "month_end") for a model that steps by `unit`, by name.

    Each calendar covers `span` steps, and step 1 falls on `start`.
    """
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
    return {name: _read_only_calendar(steps) for name, steps in marks.items()}


def _read_only_calendar(steps: NDArray[np.bool_]) -> Calendar:
    """Return a calendar of the steps for which `steps` is True. It is read-only, so that runs can share it."""
    marks = steps.astype(float)
    marks.flags.writeable = False
    return Calendar(marks)


def _no_dates_error() -> SimulationError:
    return SimulationError("A yearly model has no dates: use clock.year.")


def _year(moment: dt.date | int) -> int:
    return moment if isinstance(moment, int) else moment.year


@lru_cache(maxsize=8)
def _dates(unit: Unit, start: dt.date, span: int) -> tuple[dt.date, ...]:
    """Return the dates of the first `span` steps, counting from step 0 and skipping 29 February."""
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
    """Return a running count of days for a date, in which every year has 365 days."""
    return date.year * DAYS_PER_YEAR + _day_of_year(date)


@lru_cache(maxsize=64)
def _yearly(day_of_step_0: int, span: int, days_of_year: tuple[int, ...]) -> Calendar:
    """Return a calendar of `span` daily steps that marks the given days of every year.

    The calendar starts at step 0, whose day of the year (1 to 365) is `day_of_step_0`.
    """
    day = (np.arange(span) + day_of_step_0 - 1) % DAYS_PER_YEAR + 1
    return _read_only_calendar(np.isin(day, days_of_year))
