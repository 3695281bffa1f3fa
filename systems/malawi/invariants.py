"""The consistency checks of the Malawi village, which `run --check` tests however the model has been adapted."""

from collections.abc import Iterator

import numpy as np

from ecs_village import Invariants, Simulation
from ecs_village.components.farming import Plot
from ecs_village.components.food import Floats
from ecs_village.components.households import Household
from ecs_village.components.livelihoods import Activity, Commons, Livelihood, Livestock, Month, Patch, Stocks, Tie
from ecs_village.systems.malawi.indicators import INCOME, SPENDING
from ecs_village.systems.malawi.labour import FARM_WORK
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.roster import Flags


class MalawiInvariants(Invariants):
    """The consistency checks of the Malawi model, which `run --check` tests.

    Land, hours of work, food and cash must all be accounted for, and no stock may be negative. If one household is
    another's neighbour, the reverse must hold too.
    """

    def __init__(self) -> None:
        self._hectares: float | None = None

    def always(self, sim: Simulation[MalawiParameters], events: list[tuple[str, int | None]]) -> Iterator[str]:
        yield from self._land_is_conserved(sim)
        yield from _hours_balance(sim.single(Month))
        yield from _nothing_is_negative(sim)
        ties = {(tie.household, tie.other) for _, (tie,) in sim.query(Tie) if tie.other is not None}
        for one, other in sorted(ties - {(other, one) for one, other in ties}):
            yield f"household {one} is tied to {other}, which is not tied to it"

    def by_the_end_of_the_step(self, sim: Simulation[MalawiParameters]) -> Iterator[str]:
        month, stocks = sim.single(Month), sim.single(Stocks)
        came = month.opening_store + month.produced + month.bought + month.borrowed
        went = month.eaten + month.given + month.sold + month.lost + stocks.food_kcal.sum(axis=1)
        yield from _household_faults(month, _differ(came, went), "has calories that do not balance")
        yield from _household_faults(
            month,
            _differ(month.diet.sum(axis=1), month.eaten),
            "has a diet whose calories do not add up to what it ate",
        )
        came = month.opening_cash + sum(getattr(month, name) for name in INCOME)
        went = stocks.cash + sum(getattr(month, name) for name in SPENDING)
        yield from _household_faults(month, _differ(came, went), "has cash that does not balance")
        if month.whole and _differ(month.borrowed.sum(), month.given.sum()):
            yield "the food that was borrowed does not equal the food that was given"
        for household, _ in sim.query(Household):
            if sim.find(household, Livelihood) is None:
                yield f"household {household} is not enrolled. Call enrol_household for each new household"

    def _land_is_conserved(self, sim: Simulation[MalawiParameters]) -> Iterator[str]:
        """Yield an error message if the total area of plots, forest and water has changed since the first check."""
        commons = sim.single(Commons)
        hectares = (
            commons.forest_ha + commons.water_ha + sum(patch.hectares for _, (_, patch) in sim.query(Plot, Patch))
        )
        if self._hectares is None:
            self._hectares = hectares
        if _differ(hectares, self._hectares):
            yield (
                f"the village has {hectares:,.4f} ha, and had {self._hectares:,.4f}. "
                "Call release_household before a household ends"
            )


def _hours_balance(month: Month) -> Iterator[str]:
    """Yield an error message for each household whose hours of work this month do not add up.

    For example, it may have worked longer at an activity than it allotted. The hours that households borrowed from
    their neighbours must also equal the hours that were lent.
    """
    worked = month.worked
    spent = worked[:, : month.allotted.shape[1]].copy()
    spent[:, Activity.CROPS] = worked[:, FARM_WORK].sum(axis=1)
    yield from _household_faults(
        month, _differ(month.allotted.sum(axis=1), month.hours), "has allotted more or fewer hours than it has"
    )
    yield from _household_faults(
        month, (spent - month.allotted).max(axis=1) > 1e-6, "worked longer at something than it allotted"
    )
    yield from _household_faults(month, worked.sum(axis=1) > month.hours + 1e-6, "worked more hours than it has")
    hands = worked[:, Activity.CROPS] + month.borrowed_hours
    yield from _household_faults(
        month, _differ(month.plot_hours, hands), "has plots whose hours of work do not equal its own and borrowed hours"
    )
    if month.whole and _differ(month.borrowed_hours.sum(), worked[:, Activity.LENT].sum()):
        yield "the hours that were borrowed do not equal the hours that were lent"


def _nothing_is_negative(sim: Simulation[MalawiParameters]) -> Iterator[str]:
    """Yield an error message for each amount of cash, food, work, animals, wood or water that is negative or NaN."""
    month, stocks, commons = sim.single(Month), sim.single(Stocks), sim.single(Commons)
    amounts = {name: getattr(stocks, name) for name in ("cash", "food_kcal", "wood_m3", "water_litres")}
    amounts |= {name: getattr(month, name) for name in ("worked", "bought", "eaten", "pool")}
    for name, values in amounts.items():
        least = values if values.ndim == 1 else values.min(axis=1)
        yield from _household_faults(month, ~(least >= -1e-6), f"has a negative or undefined `{name}`")
    for household, (herd,) in sim.query(Livestock):
        if herd.cattle < 0 or herd.poultry < 0:
            yield f"household {household} has a negative number of animals"
    if not (commons.forest_ha >= 0 and commons.wood_m3 >= 0 and commons.water_litres >= 0):
        yield "the forest or the water is overdrawn"


def _differ(one: Floats | float, other: Floats | float) -> Flags:
    """Return whether two amounts differ by more than rounding error. NaN counts as different."""
    differ: Flags = ~(np.abs(one - other) <= 1e-5 + 1e-9 * np.abs(other))
    return differ


def _household_faults(month: Month, wrong: Flags, fault: str) -> Iterator[str]:
    """Yield the error message "household <id> <fault>" for each household for which `wrong` is true."""
    return (f"household {household} {fault}" for household in month.entity[wrong].tolist())
