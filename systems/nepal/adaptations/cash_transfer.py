"""An example of an added system, a monthly cash transfer, with its own parameters and its own table of results."""

from typing import Protocol

import attrs

import ecs_village as ev
from ecs_village.components import FinanceController, Household, Land
from ecs_village.components.livelihoods import Patch
from ecs_village.systems.nepal.parameters.crops import Crops

ROPANI_IN_A_HECTARE = 19.6565


@attrs.frozen
class Transfer(ev.Parameters):
    """The size of the cash transfer, and who is eligible for it."""

    amount: float = ev.parameter(
        2_000.0,
        about="The amount paid to each eligible household",
        unit="{currency} per month",
        source="assumed",
        low=0,
        high=1_000_000,
    )
    most_ropani: float = ev.parameter(
        8.0,
        about="The most land that an eligible household may have",
        unit="ropani",
        source="assumed",
        low=0,
        high=10_000,
    )


class WithTransfer(Protocol):
    """A type for type checkers only: the parameters that the `CashTransfer` system reads."""

    cash_transfer: Transfer
    crops: Crops


class CashTransfer(ev.System):
    """Pays households with little land on the first of each month."""

    parameter_groups = {"cash_transfer": Transfer}

    def process(self, sim: ev.Simulation[WithTransfer]) -> None:
        if not sim.clock.on("month") and sim.clock.step > 1:
            return
        transfer = sim.parameters.cash_transfer
        for household, (_, land) in sim.query(Household, Land):
            eligible = ropani(sim, land) <= transfer.most_ropani
            # A standing order, unlike a one-off payment, is included in the household's forecast of its cash.
            sim.ledger.order(household, "cash_transfer", transfer.amount if eligible else 0, every="month")
            if eligible and sim.clock.on("month"):
                account = sim.find(household, FinanceController)
                sim.record("cash_transfers", household=household, amount=transfer.amount, debt=account and account.debt)


def ropani(sim: ev.Simulation[WithTransfer], land: Land) -> float:
    """Return the area of a household's land in ropani (about 0.05 ha).

    In the Nepal model all fields are the same size. In the Malawi model each field has a `Patch` that gives its area.
    """
    patches = [patch for plot in land.plots if (patch := sim.find(plot, Patch))]
    if patches or not land.plots:
        return sum(patch.hectares for patch in patches) * ROPANI_IN_A_HECTARE
    return len(land.plots) * float(sim.parameters.crops.field_ropani)
