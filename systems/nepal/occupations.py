"""The days of work and the pay of the occupations that a scenario adds under `careers.occupations`."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ecs_village import Calendar, Clock, Order, rule
from ecs_village.components import Career
from ecs_village.components.people import AddedStage
from ecs_village.systems.nepal.aliases import NepalReader, NepalView
from ecs_village.systems.nepal.parameters.careers import Occupation
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR
from ecs_village.systems.nepal.shocks import factor_today, shocks_to_attendance, shocks_to_work, spells
from ecs_village.systems.nepal.workdays import chance_after_shocks, draw_days, pay_for_days_missed


def occupation_at(view: NepalReader, stage: AddedStage) -> Occupation:
    """Return today's parameters, such as the pay, of an occupation that the scenario adds in `careers.occupations`."""
    return view.parameters.careers.occupation(stage)


def in_season(clock: Clock | NepalView, calendar: str, occupation: Occupation) -> Calendar:
    """Return the days of the named calendar, such as "working_day", in the months when an occupation has work."""
    return _in_months(clock.calendar(calendar), clock.calendar("month"), clock.calendar("year"), occupation.months)


@lru_cache(maxsize=64)  # The ledger adds up orders by calendar, so those who have one occupation should share one.
def _in_months(days: Calendar, month_starts: Calendar, year_starts: Calendar, months: tuple[int, ...]) -> Calendar:
    """Return the calendar `days` with only those days kept that fall in the given months."""
    started = month_starts.marks.cumsum()
    month = (started - started[year_starts.marks.argmax()]) % MONTHS_PER_YEAR + 1
    return Calendar(days.marks * np.isin(month, months).astype(float))


def possible_days(clock: Clock | NepalView, occupation: Occupation) -> Calendar:
    """Return the days on which a scenario-defined occupation may offer work, within its months.

    Work that is paid by the day is possible on any day but a festival. Salaried work also stops on the weekly days off.
    """
    return in_season(clock, "ordinary_day" if occupation.is_daily else "working_day", occupation)


@rule(Career)
def days_at_work(view: NepalView, villager: int, career: Career) -> Calendar | None:
    """Return the days on which a villager works at one of `careers.occupations`, or None if they have no such job.

    For work that is paid by the day, days lost to shocks are left out. For salaried work they are still included.
    """
    if not isinstance(career.stage, AddedStage):
        return None
    occupation = occupation_at(view, career.stage)
    days = possible_days(view, occupation)
    return draw_days(view, villager, occupation.chance_of_work, days) if occupation.is_daily else days


def share_worked(view: NepalView, villager: int, occupation: Occupation) -> float:
    """Return the share of an occupation's working days on which a villager would work, given today's shocks."""
    if occupation.is_daily:
        own_factor = factor_today(view, view.value(shocks_to_work, villager))
        return chance_after_shocks(view, occupation.chance_of_work * own_factor)
    return min(factor_today(view, shocks_to_attendance(view, villager)), 1)


def pay_orders(view: NepalView, villager: int, occupation: Occupation) -> Iterator[Order]:
    """Yield the standing orders (recurring payments) for a villager's pay from a scenario-defined occupation.

    A cash forecast counts a salary in full. It counts only the share `finance.forecast_labour_share` of the expected
    daily wages, as it does for a labourer (section S11 of the paper).
    """
    if occupation.monthly_pay is not None:
        paydays = in_season(view, "month_end", occupation)
        yield Order("salary", occupation.monthly_pay, paydays)
        yield from (one for one in pay_for_days_missed(view, villager, occupation.monthly_pay) if one.start in paydays)
    elif occupation.daily_pay is not None and (days := view.value(days_at_work, villager)) is not None:
        yield Order("wage", occupation.daily_pay, days, foreseen=False)
        counted = view.parameters.finance.forecast_labour_share * occupation.daily_pay
        for start, until, factor in spells(view.value(shocks_to_work, villager), 0, view.span):
            chance = chance_after_shocks(view, occupation.chance_of_work * factor)
            yield Order("wage", counted * chance, possible_days(view, occupation), start, until, paid=False)
