"""A household's plan for a month, which the spending and coping systems fill in by turns."""

import attrs

from ecs_village.systems.nepal.adaptive.costs import Costs


@attrs.define
class Plan:
    """What a household means to do for the rest of the month. Amounts are in the scenario's currency."""

    household: int
    costs: Costs
    years: float
    """The length of the rest of the month. It is 0 when cash is needed today, so that saving later is no help."""
    cushion: float
    """The part of any shortfall that is only a margin against bad luck."""
    least: float
    """What it would consume, as a yearly rate, if it gave up all its comforts."""
    spending: float
    """What it will consume, as a yearly rate, before any cut in food."""
    comforts: float = 0.0
    """What giving up its comforts would save this month."""
    savings: float = 0.0
    """The part of the shortfall that its savings could meet."""
    food: float = 1.0
    """The share of its need for food that it will eat."""
    extra_work: float = 0.0
    """The share that it will take up of the extra work that it could find."""
    is_strained: bool = False
    """True once savings and credit have turned out not to be enough."""
