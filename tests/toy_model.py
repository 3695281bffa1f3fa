"""A model small enough to work out by hand: homes with accounts, and workers who are paid by a rule."""

from collections.abc import Mapping

import attrs
import polars as pl

import ecs_village as ev
from ecs_village.components import FinanceController, Household, Member


@attrs.frozen
class ToyParameters(ev.Parameters):
    homes: int = ev.parameter(2, about="At the start", source="assumed", low=0, high=1000, setup_only=True)
    pay_factor: float = ev.parameter(1.0, about="On every wage", source="assumed", low=0, high=100)
    prices: Mapping[str, float] = ev.parameter({"rice": 20.0}, about="By crop", source="assumed", low=0)


@ev.component
class Job:
    wage: float
    every: str = "step"


@ev.component
class Tag:
    value: object = 0


@ev.rule(Job)
def wages(view, worker, job):
    yield ev.Order("wage", job.wage * view.parameters.pay_factor, job.every)


@ev.rule(FinanceController)
def account_row(view, account, _):
    return (account,)


class Homes(ev.System):
    def process(self, sim):
        for number in range(sim.parameters.homes):
            sim.spawn(Household(), FinanceController(), key=("home", number))


class Payroll(ev.System):
    def process(self, sim):
        sim.ledger.keep(wages)


class Script(ev.System):
    """Calls a function of the simulation on every step, or only on one."""

    def __init__(self, action, on=None):
        self.action, self.on = action, on

    def process(self, sim):
        if self.on in (None, sim.clock.step):
            self.action(sim)


class ToyObserver(ev.Observer):
    def states(self, parameters):
        columns = ("account", "cash", "debt")
        return {"accounts": ev.StateTable(account_row, {"account": pl.Int64}, columns, balances=True)}

    def summarise(self, sim):
        return {"population": len(sim.query(Member))}


def toy_scenario(steps=10, unit="day", **keys):
    model = {"step": unit, "parameters": ToyParameters, "observer": ToyObserver, "setup": [Homes]}
    return {"model": model, "steps": steps, "systems": [Payroll], **keys}


def toy(steps=10, unit="day", **keys):
    return ev.Simulation(toy_scenario(steps, unit, **keys))


def homes(sim):
    return [home for home, _ in sim.query(Household)]


def hire(sim, home, wage, every="step"):
    return sim.spawn(Member(home), Job(wage, every))


def cash(sim, account):
    return sim.get(account, FinanceController).cash


def flows(results, category, account=None, column="amount"):
    """What the ledger table holds for a category, by step."""
    rows = results["ledger"].filter(pl.col("category") == category)
    rows = rows if account is None else rows.filter(account=account)
    return dict(rows.group_by("step").agg(pl.col(column).sum()).rows())
