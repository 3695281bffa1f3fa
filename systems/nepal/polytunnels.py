"""Tomatoes grown in polytunnels (P8)."""

from collections.abc import Iterator

from ecs_village import Order, Simulation, System, View, reactive, rule
from ecs_village.components import Conditions, FinanceController, Household, Land, Polytunnel
from ecs_village.systems.nepal.parameters.crops import Polytunnels
from ecs_village.systems.nepal.shocks import own_factor, own_shocks


class PolytunnelSystem(System):
    """Maintains, plants and picks each polytunnel (P8)."""

    every = "day"
    needs = {Conditions: (), Household: (FinanceController, Land)}

    @reactive
    def process(self, sim: Simulation) -> None:
        sim.ledger.keep(tomato_year)


@rule(Polytunnel)
def tomato_year(view: View, entity: int, tunnel: Polytunnel) -> Iterator[Order]:
    tunnels: Polytunnels = view.parameters.polytunnels
    pickings = view.yearly(*tunnels.harvest_days)
    yield Order("polytunnel_input", -tunnels.maintenance_cost, view.yearly(tunnels.maintenance_day))
    yield Order("polytunnel_input", -tunnels.seed_cost - tunnels.fertiliser_cost, view.yearly(tunnels.planting_day))
    yield Order("tomato_sale", tunnels.harvest_income, pickings)
    conditions = view.single(Conditions)
    if own_shocks(view, tunnel.household, "tomatoes") or any(shock.target == "tomatoes" for shock in conditions.shocks):
        for step in pickings.marks.nonzero()[0].tolist():
            own = own_factor(view, tunnel.household, "tomatoes", step)
            yield Order.once("tomato_sale", tunnels.harvest_income * (own - 1), step)
            change = tunnels.harvest_income * own * (conditions.factor("tomatoes", step) - 1)
            yield Order.once("tomato_sale", change, step, foreseen=False)
