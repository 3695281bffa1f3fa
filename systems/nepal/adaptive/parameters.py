"""The parameters of spending, credit and coping. None of them is in the paper."""

from collections import Counter
from collections.abc import Iterator

import attrs

from ecs_village import Clock, Parameters, parameter
from ecs_village.systems.nepal.parameters.units import money, years
from ecs_village.systems.shares import ASSUMED, share

FITTED = "fitted to surveys of spending by nepal/adaptive-calibration"


def _months(default: int, about: str, low: int = 0) -> int:
    """Declare a parameter that is a whole number of months, and whose default is an assumption."""
    return parameter(default, about=about, unit="months", source=ASSUMED, low=low, high=1200)  # type: ignore[no-any-return]


@attrs.frozen
class Spending(Parameters):
    """The parameters that decide how much a household spends and saves."""

    elasticity: float = parameter(
        0.534,
        about="The percentage by which spending rises when a household's resources rise by 1%",
        source=FITTED,
        low=0.05,
        high=1,
    )
    horizon: float = parameter(
        0.219,
        about="The time over which a household spreads its savings, when it adds them to its income",
        unit="years",
        source=FITTED,
        low=0.1,
        high=50,
    )
    buffer: float = parameter(
        0.168,
        about="The savings that a household keeps if its income just pays its standard costs. Richer ones keep more",
        unit="years of standard costs",
        source=FITTED,
        low=0,
        high=10,
    )
    extra_on_food: float = share(0.4972, "The part of any spending above the standard costs that goes on food", FITTED)
    least_other: float = share(0.331, "The part of other living costs and festivals that is never cut", FITTED)
    memory_months: int = _months(12, "How long a household takes to believe that a change in its income will last", 1)
    cushion: float = parameter(
        0.5,
        about="The cash or credit that a household tries to have in hand on every day, against bad luck",
        unit="months of standard costs",
        source=ASSUMED,
        low=0.05,
        high=12,
    )
    ceremony_share: float = share(
        0.5, "The largest share of its cash and unused credit that a household spends on a wedding or funeral"
    )


@attrs.frozen
class Credit(Parameters):
    """The parameters of credit limits and default."""

    income_years: float = parameter(
        1.0,
        about="The part of a household's credit limit that is based on its income",
        unit="years of income",
        source=ASSUMED,
        low=0,
        high=100,
    )
    land_share: float = share(
        0.1, "The further credit that a household gets, as a share of the value of the land that it could sell"
    )
    grace_months: int = _months(12, "A debt that has been above the limit for this long ends in default", 1)
    forced_sale: float = share(0.6, "What a defaulter's land and animals fetch, as a share of their worth")
    barred_years: float = years(5.0, "After a default, nobody lends to the household for this long", ASSUMED)


@attrs.frozen
class CopingRules(Parameters):
    """The order of the coping strategies, and the limits of each."""

    order: tuple[str, ...] = parameter(
        ("savings", "borrow", "more_work", "sell_animals", "eat_less", "migrate", "leave_school", "sell_land"),
        about="The coping strategies that a household tries, in order. The list may name your own Coping systems",
        source="assumed: what is easiest to undo comes first",
    )
    extra_work: float = share(0.5, "The extra work that an adult can find, as a share of a labourer's usual days")
    oldest_worker: int = years(60, "The age from which nobody seeks extra work, or goes away for it", ASSUMED)
    kept_herd: float = money(
        40_000.0, "The value of the animals that a household keeps until it must sell land or go without food", ASSUMED
    )
    early_loss: float = parameter(
        0.25,
        about="The part of a crop's weight that is lost by eating it before it is ripe, under harvest_early",
        unit="share",
        source=ASSUMED,
        low=0,
        high=0.95,
    )
    lean_food: float = share(0.8, "The share of its need for food to which a household cuts by choice")
    least_food: float = parameter(
        0.5,
        about="The share of its need for food that a household eats as a last resort. Charity covers unpaid bills",
        unit="share",
        source=ASSUMED,
        low=0.4,
        high=1,
    )
    patience_months: int = _months(3, "How long a household must be short of money before anyone leaves home or school")
    months_away: int = _months(6, "How long an adult who migrates for work is away", 1)
    sent_home: float = share(
        0.3, "The money that a migrant worker sends home, as a share of the salary of a job abroad"
    )
    youngest_worker: int = years(10, "The youngest age at which a child is taken out of school to work", ASSUMED)
    child_work: float = share(0.5, "What a child who has left school earns, as a share of a labourer's earnings")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for way, count in Counter(self.order).items():
            if count > 1:
                yield "order", f'lists "{way}" {count} times. List each coping strategy once.'
        if self.lean_food < self.least_food:
            yield "lean_food", f"cannot be below least_food ({self.least_food:g}). Raise it, or lower least_food."
