"""A household's plan for a month, which the spending and coping systems fill in by turns."""

from collections.abc import Iterable
from typing import Any

import attrs

from ecs_village.systems.nepal.adaptive.aliases import AdaptiveParameters, AdaptiveSimulation
from ecs_village.systems.nepal.adaptive.costs import Costs
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR


@attrs.define
class Plan:
    """A household's plan for the rest of the month, which each coping strategy may change.

    Amounts are in the scenario's currency. Comforts are meat, better food and the other spending that can be cut.
    """

    household: int
    """The household's entity id."""
    costs: Costs
    """The household's yearly standard living costs, which are what it would pay in the paper's model."""
    days: int
    """The days that are left in the month, counting today."""
    cushion: float
    """The part of any shortfall that is only a safety margin against bad luck, and not a bill to pay."""
    least: float
    """The household's consumption, as a yearly rate, if it gave up all its comforts."""
    spending: float
    """The household's planned consumption, as a yearly rate, before any cut in food."""
    comforts: float = 0.0
    """The money that the household would save this month by giving up its comforts."""
    from_savings: float = 0.0
    """The part of the shortfall that the household's savings could meet, and have not yet been used for."""
    food: float = 1.0
    """The share of its need for food that the household will eat."""
    extra_work: float = 0.0
    """The share of the available extra work that the household will take."""
    is_urgent: bool = False
    """True when cash is needed today, so that saving or earning later in the month is no help."""
    is_strained: bool = False
    """True once savings and credit have turned out not to be enough."""


def new_plan(sim: AdaptiveSimulation, household: int, costs: Costs, days: int) -> Plan:
    """Return a household's first draft of its spending plan for the next `days` days.

    In this draft it buys no meat or better food, and cuts its other spending as far as it can.
    """
    rules = sim.parameters.spending
    least = costs.total - (1 - rules.least_other) * costs.other
    return Plan(household, costs, days, rules.cushion * costs.total / MONTHS_PER_YEAR, least, least)


def days_left(sim: AdaptiveSimulation) -> int:
    """Return the number of days that are left in this month, counting today."""
    return sim.clock.next_on("month") - sim.clock.step


def all_parameters(sim: AdaptiveSimulation) -> list[AdaptiveParameters]:
    """Return every set of parameter values that the run uses, starting with today's.

    A scenario can change parameters on a date, such as a wage that rises in 2020. Each such date adds one set.
    """
    later: Iterable[Any] = sim.scenario.parameters_by_step(sim.clock).values()
    return [sim.parameters, *later]
