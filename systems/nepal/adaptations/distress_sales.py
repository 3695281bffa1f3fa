"""A way of coping: what a household does before it borrows."""

import attrs

import ecs_village as ev
from ecs_village.components import Animal, Household, Plot
from ecs_village.systems.nepal import Coping, NepalParameters, NepalSimulation, actions
from ecs_village.systems.nepal.herds import worth


@attrs.frozen
class Sales(ev.Parameters):
    land_price: float = ev.parameter(
        100_000.0, about="What land fetches", unit="{currency} per ropani", source="assumed", low=0, high=1e9
    )
    least_ropani: float = ev.parameter(
        3.0,
        about="A household never sells land that would leave it less",
        unit="ropani",
        source="assumed",
        low=0,
        high=10_000,
    )


class WithSales(NepalParameters):
    """The Nepal parameters with this system's group added. Only type checkers use this class."""

    distress_sales: Sales


class DistressSales(Coping):
    """A household that is short sells animals, cheapest kind first, and then fields, bare dry ones first."""

    parameter_groups = {"distress_sales": Sales}

    def before_borrowing(self, sim: ev.Simulation[WithSales], account: int, shortfall: float) -> None:
        if sim.has(account, Household):  # a son has neither animals nor land of his own
            sell_animals(sim, account)
            sell_land(sim, account)


def sell_animals(sim: NepalSimulation, household: int, kept: float = 0.0, price_share: float = 1.0) -> None:
    """Sell animals, cheapest kind first, while a household's cash is negative. Keep a herd that is worth `kept`."""
    kinds, today = sim.parameters.livestock.kinds, sim.clock.step
    herd = sorted(sim.owned(household, Animal), key=lambda animal: kinds[animal.kind].purchase_price)
    values = [worth(kinds[animal.kind], animal.sex, today - animal.born) for animal in herd]
    for sold, animal in enumerate(herd, start=1):
        if sim.ledger.cash(household) < 0 and sum(values[sold:]) >= kept:
            actions.sell_animal(sim, animal, values[sold - 1] * price_share)


def sell_land(sim: ev.Simulation[WithSales], household: int, price_share: float = 1.0) -> None:
    """Sell fields, bare dry ones first, while a household's cash is negative and it has more than the least land."""
    sales = sim.parameters.distress_sales
    size = sim.parameters.crops.field_ropani
    plots = sorted(sim.owned(household, Plot), key=lambda plot: (plot.crop is None, not plot.paddy))
    while sim.ledger.cash(household) < 0 and (len(plots) - 1) * size >= sales.least_ropani:
        actions.sell_field(sim, plots.pop(), sales.land_price * size * price_share)
