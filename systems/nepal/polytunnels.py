"""The crop that is grown in polytunnels, which in the paper is tomatoes (section P8 of the paper)."""

from collections.abc import Iterator

from ecs_village import Order, System, rule
from ecs_village.components import Conditions, FinanceController, Household, Land, Polytunnel
from ecs_village.components.village import factor_of
from ecs_village.model import with_steps
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.interfaces import POLYTUNNELS
from ecs_village.systems.nepal.shocks import own_shocks


class PolytunnelSystem(System):
    """Maintains, plants and picks each polytunnel (section P8 of the paper)."""

    every = "day"
    needs = {Conditions: (), Household: (FinanceController, Land)}
    provides = (POLYTUNNELS,)
    rule_steps = POLYTUNNELS.methods
    step_answers = dict.fromkeys(rule_steps, answers.orders)

    @reactive_until_edited
    def process(self, sim: NepalSimulation) -> None:
        sim.ledger.keep(with_steps(tomato_year, self))

    @reactive_until_edited
    def maintain_polytunnel(self, view: NepalView, tunnel: Polytunnel) -> Iterator[Order]:
        """Yield the standing order (recurring payment) for the yearly maintenance of one polytunnel (section P8 of the
        paper).
        """
        tunnels = view.parameters.polytunnels
        yield Order("polytunnel_input", -tunnels.maintenance_cost, view.yearly(tunnels.maintenance_day))

    @reactive_until_edited
    def plant_tomatoes(self, view: NepalView, tunnel: Polytunnel) -> Iterator[Order]:
        """Yield the standing order (recurring payment) for the yearly seed and fertiliser of one polytunnel (section P8
        of the paper).
        """
        tunnels = view.parameters.polytunnels
        yield Order("polytunnel_input", -tunnels.seed_cost - tunnels.fertiliser_cost, view.yearly(tunnels.planting_day))

    @reactive_until_edited
    def harvest_tomatoes(self, view: NepalView, tunnel: Polytunnel) -> Iterator[Order]:
        """Yield the income from each harvest of one polytunnel, less any losses to shocks (section P8 of the paper)."""
        tunnels = view.parameters.polytunnels
        crop, sales = tunnels.crop, tunnels.sales_category
        pickings, conditions = view.yearly(*tunnels.harvest_days), view.single(Conditions)
        yield Order(sales, tunnels.harvest_income, pickings)
        shocks = own_shocks(view, tunnel.household, crop)
        if shocks or any(one.target == crop for one in conditions.shocks):
            for step in pickings.marks.nonzero()[0].tolist():
                own = factor_of(shocks, None, step)
                yield Order.once(sales, tunnels.harvest_income * (own - 1), step)
                change = tunnels.harvest_income * own * (conditions.factor(crop, step) - 1)
                yield Order.once(sales, change, step, foreseen=False)


_PAPER = PolytunnelSystem()


@rule(Polytunnel)
def tomato_year(view: NepalView, entity: int, tunnel: Polytunnel, system: PolytunnelSystem = _PAPER) -> Iterator[Order]:
    """Yield all the recurring payments of one polytunnel: for its maintenance, its planting and its harvests."""
    yield from system.maintain_polytunnel(view, tunnel)
    yield from system.plant_tomatoes(view, tunnel)
    yield from system.harvest_tomatoes(view, tunnel)
