"""An unexpected one-off payment, which is used to measure how much of a windfall households spend."""

import datetime as dt
from typing import Protocol

import attrs

import ecs_village as ev
from ecs_village.components import Career, Household
from ecs_village.systems.edits import reactive_until_edited


@attrs.frozen
class Payment(ev.Parameters):
    """The size and date of the windfall."""

    amount: float = ev.parameter(
        12_000.0,
        about="The amount paid for each resident",
        unit="{currency}",
        source="assumed: two and a half months' consumption, like the smaller transfer in Haushofer and Shapiro 2016",
        low=0,
        high=1e9,
    )
    date: dt.date = ev.parameter(dt.date(2020, 1, 1), about="The day of the payment", source="assumed")


class WithPayment(Protocol):
    """A type for type checkers only: the parameters that the `Windfall` system reads."""

    windfall: Payment


class Windfall(ev.System):
    """Pays every household once, in proportion to its number of residents."""

    parameter_groups = {"windfall": Payment}

    @reactive_until_edited
    def process(self, sim: ev.Simulation[WithPayment]) -> None:
        payment = sim.parameters.windfall
        sim.wake_on(step := sim.clock.first_step_from(payment.date))
        for household, (home,) in sim.query(Household) if step == sim.clock.step else ():
            residents = sum(sim.get(villager, Career).resident for villager in home.members)
            sim.ledger.book(household, "windfall", residents * payment.amount)
