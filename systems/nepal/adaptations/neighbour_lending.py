"""An example of a coping strategy that involves other households, and adds its own column to the results."""

import attrs

import ecs_village as ev
from ecs_village.components import FinanceController, Household, NeighbourLoans
from ecs_village.systems.nepal import Coping, NepalParameters, actions
from ecs_village.systems.nepal.lending import is_barred


@attrs.frozen
class Lending(ev.Parameters):
    """The terms on which neighbours lend to each other."""

    reserve: float = ev.parameter(
        150_000.0, about="The cash that a lender keeps for itself", unit="{currency}", source="assumed", low=0, high=1e9
    )
    limit: float = ev.parameter(
        100_000.0,
        about="The most that a household may owe to its neighbours",
        unit="{currency}",
        source="assumed",
        low=0,
        high=1e9,
    )
    interest_rate: float = ev.parameter(
        0.0,
        about="The rate of interest between neighbours, compounded daily",
        unit="per year",
        source="assumed",
        low=0,
        high=2,
    )


class WithLending(NepalParameters):
    """A type for type checkers only: the Nepal parameters, plus the `neighbour_lending` parameters."""

    neighbour_lending: Lending


class NeighbourLending(Coping):
    """Has a household that is short of money borrow from its richest neighbours before it goes to the moneylender.

    Only neighbours who have no debt lend, and each keeps a reserve of cash.
    """

    parameter_groups = {"neighbour_lending": Lending}

    def process(self, sim: ev.Simulation[WithLending]) -> None:
        super().process(sim)
        for household, _ in sim.query(Household):
            sim.measure("owed_to_neighbours", owed(sim, household), household)

    def before_borrowing(self, sim: ev.Simulation[WithLending], account: int, shortfall: float) -> None:
        terms = sim.parameters.neighbour_lending
        if is_barred(sim, account):
            return
        wanted = min(shortfall, terms.limit - owed(sim, account)) if sim.has(account, Household) else 0
        lenders = [(own.cash, home) for home, (_, own) in sim.query(Household, FinanceController) if not own.debt]
        for cash, lender in sorted(lenders, reverse=True):
            if (amount := min(wanted, cash - terms.reserve)) > 0:
                actions.lend(sim, lender, account, amount, terms.interest_rate)
                wanted -= amount


def owed(sim: ev.Simulation[WithLending], household: int) -> float:
    """Return the total that a household owes to its neighbours."""
    return sim.ledger.owed(household, NeighbourLoans.liability)
