"""A way of coping: what a household does before it borrows."""

import attrs

import ecs_village as ev
from ecs_village.components import Animal, Household, Plot
from ecs_village.systems.nepal import Coping, actions


@attrs.frozen
class Sales(ev.Parameters):
    land_price: float = ev.parameter(
        100_000.0, about="What land fetches", unit="{currency} per ropani", source="assumed", low=0, high=1e9
    )
    least_ropani: float = ev.parameter(
        3.0, about="A household borrows sooner than keep less", unit="ropani", source="assumed", low=0, high=10_000
    )


class DistressSales(Coping):
    """A household that is short sells animals, cheapest kind first, and then fields, bare dry ones first."""

    parameter_groups = {"distress_sales": Sales}

    def before_borrowing(self, sim: ev.Simulation, account: int, shortfall: float) -> None:
        if not sim.has(account, Household):  # a son has neither animals nor land of his own
            return
        sales: Sales = sim.parameters.distress_sales
        kinds, size = sim.parameters.livestock.kinds, sim.parameters.crops.field_ropani
        for animal in sorted(sim.owned(account, Animal), key=lambda animal: kinds[animal.kind].purchase_price):
            if sim.ledger.cash(account) < 0:
                actions.sell_animal(sim, animal)
        plots = sorted(sim.owned(account, Plot), key=lambda plot: (plot.crop is None, not plot.paddy))
        while sim.ledger.cash(account) < 0 and (len(plots) - 1) * size >= sales.least_ropani:
            actions.sell_field(sim, plots.pop(), sales.land_price * size)
