"""A replaced step that returns what the model cannot use is refused, by name."""

import inspect
import pickle

import pytest
import write_steps
from villages import EVENTFUL, assert_same_tables, baseline, village

import ecs_village as ev
from ecs_village.model.systems import is_bundled
from ecs_village.systems.nepal import (
    CareerSystem,
    CropSystem,
    DemographySystem,
    ExpenseSystem,
    FinanceSystem,
    HouseholdSystem,
    IncomeSystem,
    LivestockSystem,
)

TEN = [spec.kind for spec in baseline().systems]
BUSY = {**EVENTFUL, "careers.junctures.pension.age": 35, "record.every": "never"}
BUSY |= {
    "careers.occupations.trader.monthly_pay": 500,
    "careers.junctures.trade": {"stages": ["farming"], "sex": "female", "age": 20, "to": "trader"},
}
RARE = {"widow_leaves", "choose_foster_home", "choose_heirs"}
"""The steps that a short run with the paper's customs does not reach. test_customs.py has them."""


def run(system, name, days=500):
    sim = ev.Simulation(village(days, 14, BUSY))
    sim.replace_system(name, system)
    return sim.run()


def answering(kind, name, answer):
    return type("Mine", (kind,), {name: ev.reactive(lambda *_, **__: answer)})()


@pytest.mark.parametrize("kind", TEN)
def test_every_step_that_returns_something_has_a_check_that_the_bundled_step_skips(kind):
    steps = write_steps.steps_of(kind)
    returning = {name for name, step in steps.items() if inspect.signature(step).return_annotation is not None}
    system = ev.Simulation(village(0, 1)).systems[kind.__name__]
    assert set(kind.step_answers) == returning
    assert all(is_bundled(getattr(system, name)) for name in steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in TEN for name in kind.step_answers if name not in RARE]
)
def test_a_step_that_forgets_to_return_is_refused(kind, name):
    with pytest.raises(ev.SimulationError, match=rf"Mine\.{name} returned None, but it must .* `return` missing"):
        run(answering(kind, name, None), kind.__name__)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name", "answer", "cause"),
    [
        (FinanceSystem, "choose_meat", -2, "returned -2, but it must be a whole number of zero or more"),
        (FinanceSystem, "choose_meat", 1.5, "whole number"),
        (FinanceSystem, "repay_debts", (0, False), "True or False"),
        (FinanceSystem, "daily_rate", float("nan"), "above -1"),
        (HouseholdSystem, "choose_referent", 10**6, "member of household"),
        (HouseholdSystem, "choose_controllers", {}, "each member of household"),
        (CareerSystem, "choose_stage", "farming", "be a Stage"),
        (ExpenseSystem, "calculate_fees", -400, "zero or more"),
        (IncomeSystem, "pay_wage", ev.Order("wage", 5, "day"), "yield each Order"),
        (DemographySystem, "wedding_gifts", [500], "pairs"),
        (CropSystem, "forecast_yields", {"potato": 5}, 'give "maize" a yield'),
    ],
)
def test_an_answer_that_cannot_be_used_is_refused(kind, name, answer, cause):
    with pytest.raises(ev.SimulationError, match=rf"Mine\.{name} .*{cause}"):
        run(answering(kind, name, answer), kind.__name__)


@pytest.mark.parametrize("where", ["mixin", "instance", "class", "staticmethod", "classmethod"])
def test_a_step_is_checked_however_it_was_replaced(where, monkeypatch):
    def step(*_):
        return -2

    sim = ev.Simulation(village(40, 3))
    if where == "instance":
        sim.systems["FinanceSystem"].choose_meat = step
    elif where == "class":
        monkeypatch.setattr(FinanceSystem, "choose_meat", step)
    else:
        member = {"mixin": step, "staticmethod": staticmethod(step), "classmethod": classmethod(step)}[where]
        mixin = type("Mixin", (), {"choose_meat": member})
        sim.replace_system("FinanceSystem", type("Mine", (mixin, FinanceSystem), {})())
    with pytest.raises(ev.SimulationError, match="choose_meat returned -2"):
        sim.run()


def two_portions(sim, account, weekly_budget):
    return 2.0


def test_a_checked_step_survives_a_fork_and_a_checkpoint():
    sim = ev.Simulation(village(40, 3))
    sim.systems["FinanceSystem"].choose_meat = two_portions
    sim.step(5)
    copies = sim.fork(), pickle.loads(pickle.dumps(sim))
    assert sim.run()["accounts"]["meat_portions"].max() == 2
    for twin in copies:
        assert_same_tables(twin.run(), sim.run())


def test_a_step_that_yields_where_it_should_act_is_refused():
    class Mine(LivestockSystem):
        def feed_animals(self, sim):
            yield ev.Order("feed", -5, "day")

    with pytest.raises(ev.SimulationError, match=r"Mine\.feed_animals would never run"):
        run(Mine(), "LivestockSystem")
