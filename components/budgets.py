"""What a household has decided to spend, what it may borrow, and what coping has cost it."""

from ecs_village import component


@component
class Budget:
    """What a household has chosen to spend on better food and comforts, on top of its standard living costs.

    The standard costs are those that every household pays in the published Nepal model.
    """

    is_optional = True

    until: int
    """The last time step of the month for which the household last decided to spend more."""
    extra_food: float = 0.0
    """The household's extra daily spending on better food, besides meat, in the scenario's currency."""
    extra_other: float = 0.0
    """The household's extra daily spending on other comforts, in the scenario's currency."""


@component
class Cutback:
    """The cut that a household has made in its usual spending on festivals and other living costs."""

    is_optional = True

    until: int
    """The last time step of the month for which the household last decided to cut its spending."""
    share: float
    """The share by which the household cuts its spending on other living costs and festivals."""


@component
class Ration:
    """The share of its need for food that a household eats, while it is eating less than it needs."""

    is_optional = True

    share: float
    """The share of its need for food that the household eats."""


@component
class ExtraWork:
    """The extra labouring that a household's adults are doing, because it is short of money."""

    is_optional = True

    share: float
    """The share of the available extra work that the adults take up."""


@component
class Outlook:
    """A household's view of its own finances, as of its last monthly review."""

    is_optional = True

    income: float
    """The yearly income that the household has come to expect, in the scenario's currency."""
    residents: int
    """The number of residents that the household had when it last revised its expected income."""
    months_short: int = 0
    """The number of months in a row in which its savings and credit have not been enough."""


@component
class CreditRecord:
    """A household's record of overdue debt and default, kept once its debt has exceeded its borrowing limit."""

    is_optional = True

    months_overdue: int = 0
    """The number of months in a row for which its debt has been above the limit."""
    barred_until: int = 0
    """The time step until which nobody lends to the household, after a default."""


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
