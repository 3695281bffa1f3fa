"""Tomatoes grown in polytunnels (P8)."""

from collections.abc import Iterator

from ecs_village import Order, Simulation, System, View, reactive, rule
from ecs_village.components import Conditions, FinanceController, Household, Land, Polytunnel
from ecs_village.systems.nepal.parameters.crops import Polytunnels


class PolytunnelSystem(System):
    """Maintains, plants and picks each polytunnel (P8)."""

    every = "day"
    needs = {Conditions: (), Household: (FinanceController, Land)}

    @reactive
    def process(self, sim: Simulation) -> None:
        sim.ledger.keep(tomato_year)


@rule(Polytunnel)
def tomato_year(view: View, tunnel: int, _: Polytunnel) -> Iterator[Order]:
    tunnels: Polytunnels = view.parameters.polytunnels
    pickings = view.yearly(*tunnels.harvest_days)
    yield Order("polytunnel_input", -tunnels.maintenance_cost, view.yearly(tunnels.maintenance_day))
    yield Order("polytunnel_input", -tunnels.seed_cost - tunnels.fertiliser_cost, view.yearly(tunnels.planting_day))
    yield Order("tomato_sale", tunnels.harvest_income, pickings)
    conditions = view.single(Conditions)
    if any(shock.target == "tomatoes" for shock in conditions.shocks):
        for step in pickings.marks.nonzero()[0].tolist():
            change = tunnels.harvest_income * (conditions.factor("tomatoes", step) - 1)
            yield Order.once("tomato_sale", change, step, foreseen=False)
