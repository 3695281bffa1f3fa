"""An example of a system that replaces one step of another and keeps the rest: microcredit at a lower rate."""

from typing import cast

import attrs

import ecs_village as ev
from ecs_village.components import FinanceController, Household
from ecs_village.systems import FinanceSystem
from ecs_village.systems.nepal import NepalParameters, NepalSimulation


@attrs.frozen
class Terms(ev.Parameters):
    """The terms on which the cooperative lends."""

    limit: float = ev.parameter(
        100_000.0,
        about="The most that the cooperative lends to one household",
        unit="{currency}",
        source="assumed",
        low=0,
        high=1e9,
    )
    interest_rate: float = ev.parameter(
        0.1,
        about="The cooperative's rate of interest, compounded daily",
        unit="per year",
        source="assumed",
        low=0,
        high=2,
    )


class WithTerms(NepalParameters):
    """A type for type checkers only: the Nepal parameters, plus the `microcredit` parameters."""

    microcredit: Terms


class Microcredit(FinanceSystem):
    """Gives households cheaper loans from a cooperative, up to a limit. Any further debt bears the usual interest.

    Repayments clear the more expensive debt first, and the cooperative's loan last.
    """

    parameter_groups = {"microcredit": Terms}

    def charge_interest(self, sim: NepalSimulation) -> None:
        terms = cast(WithTerms, sim.parameters).microcredit
        saving = self.daily_rate(sim.parameters.finance.interest_rate) - self.daily_rate(terms.interest_rate)
        accounts = sim.query(Household, FinanceController)
        borrowed = {household: min(account.debt, terms.limit) for household, (_, account) in accounts}
        super().charge_interest(sim)
        for household, loan in borrowed.items():
            # Nobody takes the cooperative's loan if it is the dearer one.
            sim.ledger.book(household, "interest", debt=-loan * max(saving, 0))
