"""An example of a shock that strikes one person at a time: a serious illness."""

import attrs

import ecs_village as ev
from ecs_village.components import Age, Career, FinanceController, Household
from ecs_village.systems.nepal import NepalParameters, actions


@attrs.frozen
class Illness(ev.Parameters):
    """The chance, length and cost of a serious illness."""

    chance: float = ev.parameter(
        0.002, about="The chance that a resident adult falls ill", unit="per month", source="assumed", low=0, high=1
    )
    days: int = ev.parameter(
        90, about="How long an ill adult cannot work", unit="days", source="assumed", low=0, high=3650
    )
    hospital_bill: float = ev.parameter(
        50_000.0,
        about="The hospital's bill, which is paid on the first day",
        unit="{currency}",
        source="assumed",
        low=0,
        high=1e9,
    )


class WithIllness(NepalParameters):
    """A type for type checkers only: the Nepal parameters, plus the `illness` parameters."""

    illness: Illness


class SeriousIllness(ev.System):
    """On the first of each month some adults fall ill: they stop work, and their family pays the hospital."""

    every = "month"
    needs = {Household: (FinanceController,)}
    parameter_groups = {"illness": Illness}

    def process(self, sim: ev.Simulation[WithIllness]) -> None:
        illness = sim.parameters.illness
        for villager, (career, age) in sim.query(Career, Age):
            is_adult = sim.reached(age.born + sim.parameters.households.adult_days)
            if is_adult and career.resident and sim.luck(f"illness.{sim.clock.step}", villager) < illness.chance:
                sim.log("illness", villager)
                actions.stop_work(sim, villager, until=sim.clock.step + illness.days)
                actions.pay(sim, villager, "hospital", illness.hospital_bill)
        sim.measure("illnesses", sim.event_counts()["illness"])
