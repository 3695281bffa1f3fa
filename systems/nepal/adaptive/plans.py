"""A household's plan for a month, which the spending and coping systems fill in by turns."""

import attrs

from ecs_village.systems.nepal.adaptive.aliases import AdaptiveParameters, AdaptiveSimulation
from ecs_village.systems.nepal.adaptive.costs import Costs
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR


@attrs.define
class Plan:
    """What a household means to do for the rest of the month. Amounts are in the scenario's currency."""

    household: int
    costs: Costs
    days: int
    """The days that are left in the month, counting today."""
    cushion: float
    """The part of any shortfall that is only a margin against bad luck."""
    least: float
    """What it would consume, as a yearly rate, if it gave up all its comforts."""
    spending: float
    """What it will consume, as a yearly rate, before any cut in food."""
    comforts: float = 0.0
    """What giving up its comforts would save this month."""
    from_savings: float = 0.0
    """The part of the shortfall that its savings could meet, and have not yet."""
    food: float = 1.0
    """The share of its need for food that it will eat."""
    extra_work: float = 0.0
    """The share that it will take up of the extra work that it could find."""
    is_urgent: bool = False
    """True when cash is needed today, so that saving or earning later in the month is no help."""
    is_strained: bool = False
    """True once savings and credit have turned out not to be enough."""


def new_plan(sim: AdaptiveSimulation, household: int, costs: Costs, days: int) -> Plan:
    """Return a plan to live without comforts for some days."""
    rules = sim.parameters.spending
    least = costs.total - (1 - rules.least_other) * costs.other
    return Plan(household, costs, days, rules.cushion * costs.total / MONTHS_PER_YEAR, least, least)


def days_left(sim: AdaptiveSimulation) -> int:
    """Return the number of days that are left in this month, counting today."""
    return sim.clock.next_on("month") - sim.clock.step


def all_parameters(sim: AdaptiveSimulation) -> list[AdaptiveParameters]:
    """Return the parameters that are in force now, and those that each dated change will bring."""
    return [sim.parameters, *sim.scenario.parameters_by_step(sim.clock).values()]
