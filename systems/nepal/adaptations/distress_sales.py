"""An example of a coping strategy: a household that is short of money sells animals and land before it borrows."""

import attrs

import ecs_village as ev
from ecs_village.components import Animal, Household, Plot
from ecs_village.systems.nepal import Coping, NepalParameters, NepalSimulation, actions
from ecs_village.systems.nepal.herds import worth


@attrs.frozen
class Sales(ev.Parameters):
    """The price of land, and the least land that a household keeps when it has to sell."""

    land_price: float = ev.parameter(
        100_000.0,
        about="The price at which land is sold",
        unit="{currency} per ropani",
        source="assumed",
        low=0,
        high=1e9,
    )
    least_ropani: float = ev.parameter(
        3.0,
        about="The least land that a household keeps, however short of money it is",
        unit="ropani",
        source="assumed",
        low=0,
        high=10_000,
    )


class WithSales(NepalParameters):
    """A type for type checkers only: the Nepal parameters, plus the `distress_sales` parameters."""

    distress_sales: Sales


class DistressSales(Coping):
    """Has a household that is short of money sell animals and then fields, before it borrows.

    The cheapest kind of animal is sold first. Among fields, those with no crop go first, and dry land before paddy.
    """

    parameter_groups = {"distress_sales": Sales}

    def before_borrowing(self, sim: ev.Simulation[WithSales], account: int, shortfall: float) -> None:
        if sim.has(account, Household):  # a son has neither animals nor land of his own
            sell_animals(sim, account)
            sell_land(sim, account)


def sell_animals(sim: NepalSimulation, household: int, kept: float = 0.0, price_share: float = 1.0) -> None:
    """Sell a household's animals, cheapest kind first, for as long as its cash is negative.

    An animal is not sold if the rest of the herd would be worth less than `kept`. Each animal is sold for its worth
    times `price_share`.
    """
    kinds, today = sim.parameters.livestock.kinds, sim.clock.step
    herd = sorted(sim.owned(household, Animal), key=lambda animal: kinds[animal.kind].purchase_price)
    values = [worth(kinds[animal.kind], animal.sex, today - animal.born) for animal in herd]
    for sold, animal in enumerate(herd, start=1):
        if sim.ledger.cash(household) < 0 and sum(values[sold:]) >= kept:
            actions.sell_animal(sim, animal, values[sold - 1] * price_share)


def sell_land(sim: ev.Simulation[WithSales], household: int, price_share: float = 1.0) -> None:
    """Sell a household's fields for as long as its cash is negative.

    The household always keeps the area `distress_sales.least_ropani`. Fields with no crop go first, and dry land before
    paddy. Each field is sold for the usual price times `price_share`.
    """
    sales = sim.parameters.distress_sales
    size = sim.parameters.crops.field_ropani
    plots = sorted(sim.owned(household, Plot), key=lambda plot: (plot.crop is None, not plot.paddy))
    while sim.ledger.cash(household) < 0 and (len(plots) - 1) * size >= sales.least_ropani:
        actions.sell_field(sim, plots.pop(), sales.land_price * size * price_share)
