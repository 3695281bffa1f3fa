"""What a household has decided to spend, what it may borrow, and what coping has cost it."""

from ecs_village import component


@component
class Budget:
    """What a household has decided to consume this month, and how much extra work it will seek.

    The factors apply to its standard costs, which are those that the paper's households always pay.
    """

    is_optional = True

    until: int
    """The last time step of the month."""
    food: float = 1.0
    """The factor on food. Below 1, the household eats less than it needs. Above 1, it buys better food."""
    other: float = 1.0
    """The factor on other living costs and festivals."""
    extra_work: float = 0.0
    """The share that its members take up of the extra labouring that they could find."""


@component
class Outlook:
    """How a household sees its means, as of its last monthly review."""

    is_optional = True

    income: float
    """The yearly income that it has come to expect, in the scenario's currency."""
    residents: int
    """The number of its residents when it last thought about that."""
    months_short: int = 0
    """The number of months in a row in which its savings and credit have not been enough."""


@component
class CreditRecord:
    """What lenders know of a household."""

    is_optional = True

    limit: float = 0.0
    """The most that they will let it owe, in the scenario's currency."""
    months_overdue: int = 0
    """The number of months in a row for which its debt has been above the limit."""
    barred_until: int = 0
    """The time step until which nobody lends to it, after a default."""


@component
class LeftSchool:
    """A child who was taken out of school or college because the household was short of money."""

    is_optional = True

    until: int
    """The time step on which the child would have finished that stage of education."""


@component
class WorkingAway:
    """An adult who has gone to work elsewhere for some months, because the household was short of money."""

    is_optional = True

    until: int
    """The last time step of the absence."""
