"""The days that people work and miss, which are found in the same way for labouring, salaried and added work.

See section P1 of the paper.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ecs_village import Calendar, Order
from ecs_village.components import Conditions
from ecs_village.systems.nepal.aliases import NepalView
from ecs_village.systems.nepal.shocks import shocks_to_attendance, shocks_to_work, spells


def draw_days(view: NepalView, villager: int, usual_chance: float, possible: Calendar) -> Calendar:
    """Draw the days on which someone who is paid by the day is offered work, allowing for shocks."""
    chance = usual_chance * possible.marks
    shared = [shock for shock in view.single(Conditions).shocks if shock.target == "labour"]
    for shock in (*shared, *view.value(shocks_to_work, villager)):
        chance[max(shock.start, 0) : None if shock.until is None else max(shock.until + 1, 0)] *= shock.factor
    return Calendar(np.less(view.rng("nepal.work", villager).random(view.span), chance))


def chance_after_shocks(view: NepalView, chance: float) -> float:
    """Return a chance of finding a day's work, after applying the village's shocks to "labour" that are in force."""
    for shock in view.single(Conditions).shocks:
        if shock.target == "labour" and view.reached(shock.start) and not (shock.until and view.passed(shock.until)):
            chance *= shock.factor
    return min(chance, 1)


def pay_for_days_missed(view: NepalView, villager: int, salary: float) -> Iterator[Order]:
    """Yield the deductions from each month's salary for the days of work that a villager misses because of shocks."""
    if shocks := shocks_to_attendance(view, villager):
        for last, payday in pairwise([0, *(np.flatnonzero(view.calendar("month_end").marks[1:]) + 1).tolist()]):
            missed = sum(
                (until + 1 - start) * (1 - factor) for start, until, factor in spells(shocks, last + 1, payday)
            )
            yield Order.once("salary", -salary * missed / (payday - last), payday)
