"""An added system, with its own parameters and its own table of results."""

import attrs

import ecs_village as ev
from ecs_village.components import FinanceController, Household, Land


@attrs.frozen
class Transfer(ev.Parameters):
    amount: float = ev.parameter(
        2_000.0, about="Paid to each household", unit="{currency} per month", source="assumed", low=0, high=1_000_000
    )
    most_ropani: float = ev.parameter(
        8.0, about="A household with more land gets nothing", unit="ropani", source="assumed", low=0, high=10_000
    )


class CashTransfer(ev.System):
    """Pays households with little land on the first of each month."""

    parameter_groups = {"cash_transfer": Transfer}

    def process(self, sim: ev.Simulation) -> None:
        if not sim.clock.on("month") and sim.clock.step > 1:
            return
        transfer: Transfer = sim.parameters.cash_transfer
        for household, (_, land, account) in sim.query(Household, Land, FinanceController):
            eligible = len(land.plots) * sim.parameters.crops.field_ropani <= transfer.most_ropani
            # A standing order and not a one-off post, so that the household can count on it when it plans.
            sim.ledger.order(household, "cash_transfer", transfer.amount if eligible else 0, every="month")
            if eligible and sim.clock.on("month"):
                sim.record("cash_transfers", household=household, amount=transfer.amount, debt=account.debt)
