"""Overriding a system's step takes effect, however the step is reached."""

import copy
import inspect
import pickle
from functools import cache

import pytest
import write_steps
from hamlet import Hamlet
from villages import EVENTFUL, assert_same_tables, baseline, flows, village

import ecs_village as ev
from ecs_village.components import Age, Career, FinanceController, Household, Member, Stage
from ecs_village.model import with_steps
from ecs_village.systems.nepal import (
    CareerSystem,
    DemographySystem,
    ExpenseSystem,
    HouseholdSystem,
    IncomeSystem,
    PolytunnelSystem,
    actions,
    income,
)

SIX = (CareerSystem, IncomeSystem, ExpenseSystem, PolytunnelSystem, DemographySystem, HouseholdSystem)
TEN = [spec.kind for spec in baseline().systems]
BUSY = {**EVENTFUL, "record.every": "month", "mortality.female.background": 0.3, "careers.junctures.pension.age": 35}
BUSY |= {
    "careers.occupations.trader.monthly_pay": 500,
    "careers.junctures.trade": {"stages": ["farming"], "sex": "female", "age": 20, "to": "trader"},
}
RARE = {"adopt", "widow_leaves", "choose_foster_home", "choose_heirs"}
"""The steps that a short run with the paper's customs does not reach. Each has a test of its own."""


def steps(kinds):
    return [pytest.param(kind, name, id=name) for kind in kinds for name in write_steps.steps_of(kind)]


def scheduling(kind, days=0, households=14, values=None):
    """A simulation whose scenario has a subclass in its parent's place, so that the set-up sees it too."""
    return ev.Simulation(village(days, households, values, systems={"replace": {kind.__base__.__name__: kind}}))


@cache
def usual():
    return ev.Simulation(village(500, 14, BUSY)).run()


def opening_cash(sim):
    return sum(account.cash for _, (account,) in sim.query(FinanceController))


@pytest.mark.slow
@pytest.mark.parametrize("kind", SIX)
def test_overrides_that_only_call_the_parent_are_all_called_and_change_nothing(kind):
    called = set()

    def override(name):
        def step(self, *arguments, **keywords):
            called.add(name)
            return getattr(kind, name)(self, *arguments, **keywords)

        return step

    names = write_steps.steps_of(kind)
    sim = scheduling(type("Same", (kind,), {name: override(name) for name in names}), 500, values=BUSY)
    assert_same_tables(sim.run(), usual())
    assert called == set(names) - RARE


INSTEAD = {
    "choose_stage": lambda self, sim, villager, juncture, stage, **_: stage,
    "calculate_fees": lambda *_: 0,
    "marries_out": lambda *_: False,
    "claim_fields": lambda *_: 0,
    "choose_referent": lambda self, view, household: max(view.get(household, Household).members, default=None),
    "choose_controllers": lambda self, view, household, _: dict.fromkeys(view.get(household, Household).members),
}


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "name"), [one for one in steps(SIX) if one.id not in RARE])
def test_a_step_that_does_something_else_changes_the_results(kind, name):
    def nothing(*arguments, **keywords):
        return []

    sim = ev.Simulation(village(500, 14, BUSY))
    sim.replace_system(kind.__name__, type("Other", (kind,), {name: ev.reactive(INSTEAD.get(name, nothing))})())
    results = sim.run()
    assert not all(results[table].equals(usual()[table]) for table in ("ledger", "events", "households"))


@pytest.mark.slow
@pytest.mark.parametrize("where", ["subclass", "instance", "class"])
@pytest.mark.parametrize(("kind", "name"), steps(TEN))
def test_replacing_any_step_makes_its_system_run_every_day(kind, name, where, monkeypatch):
    original, days = getattr(kind, name), []

    def step(*arguments, **keywords):
        return original(*arguments, **keywords)

    @ev.reactive
    def process(self, sim):
        days.append(sim.clock.step)
        kind.process(self, sim)

    is_static = isinstance(inspect.getattr_static(kind, name), staticmethod | classmethod)
    member = staticmethod(step) if is_static else step
    system = type("Mine", (kind,), {"process": process} | ({name: member} if where == "subclass" else {}))()
    if where == "instance":
        setattr(system, name, member.__get__(system))
    if where == "class":
        monkeypatch.setattr(kind, name, member)
    sim = ev.Simulation(village(6, 1, {"record.every": "never"}))
    sim.replace_system(kind.__name__, system)
    sim.run()
    assert days == [1, 2, 3, 4, 5, 6]


def test_an_action_uses_the_scheduled_steps():
    class Cremation(DemographySystem):
        def die(self, sim, villager):
            sim.log("mourning", villager)
            super().die(sim, villager)

        def hold_funeral(self, sim, villager):
            sim.ledger.book(villager, "funeral", -7)

    sim = scheduling(Cremation, 1)
    actions.die(sim, sim.query(Member)[0][0])
    results = sim.run()
    assert flows(results, "funeral") == {1: -7}
    assert results["events"].filter(kind="mourning").height == 1


def test_an_orphan_goes_where_the_replaced_step_says():
    hamlet = Hamlet("Demography", steps=1)
    home, foster_home = hamlet.household(cash=1e6), hamlet.household()
    hamlet.woman(foster_home)
    child = hamlet.son(hamlet.woman(home, 30, dies_on=1), 3)

    class Fostering(DemographySystem):
        def adopt(self, sim, orphan):
            sim.get(orphan, Member).household = foster_home

    hamlet.sim.replace_system("DemographySystem", Fostering())
    assert hamlet.events("emigration") == []
    assert child in hamlet.members(foster_home)


def test_the_set_up_and_an_action_use_the_scheduled_choice_of_referent():
    class Youngest(HouseholdSystem):
        def choose_referent(self, view, household):
            return max(view.get(household, Household).members, key=lambda one: view.get(one, Age).born, default=None)

    def is_led_by_the_youngest(home):
        return sim.get(home.referent, Age).born == max(sim.get(one, Age).born for one in home.members)

    sim = scheduling(Youngest, 1)
    homes = [home for _, (home,) in sim.query(Household)]
    assert all(map(is_led_by_the_youngest, homes))
    largest = max(homes, key=lambda home: len(home.members))
    actions.emigrate(sim, largest.referent)
    assert is_led_by_the_youngest(largest)


def test_the_first_villagers_careers_follow_the_scheduled_step():
    class AllLabour(CareerSystem):
        def choose_stage(self, sim, villager, juncture, stage, **_):
            return Stage.LABOURING

    stages = {career.stage for _, (career,) in scheduling(AllLabour).query(Career)}
    assert stages - {Stage.PRESCHOOL, Stage.SCHOOL, Stage.COLLEGE} == {Stage.LABOURING}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name", "nothing", "values"),
    [
        (IncomeSystem, "pay_wage", [], {"income.labour_wage": 0}),
        (ExpenseSystem, "calculate_fees", 0, {"expenses.school": 0, "expenses.college": 0}),
        (PolytunnelSystem, "harvest_tomatoes", [], {"polytunnels.harvest_income": 0}),
        (DemographySystem, "wedding_gifts", [], {"expenses.wedding_gift": 0}),
    ],
)
def test_opening_cash_and_forecasts_follow_a_step_as_they_do_a_parameter(kind, name, nothing, values):
    shared = EVENTFUL | {"population.opening.sons_keep": 0}
    replaced = scheduling(type("Free", (kind,), {name: lambda *_, **__: nothing}), 2, values=shared)
    changed, unchanged = (ev.Simulation(village(2, 14, shared | more)) for more in (values, {}))
    assert opening_cash(replaced) == opening_cash(changed) != opening_cash(unchanged)
    for sim in (replaced, changed):
        sim.step()
    assert (replaced.ledger.forecast(365).cash() == changed.ledger.forecast(365).cash()).all()


class Pocket(ExpenseSystem):
    amount = 1

    def pay_living_expenses(self, view, villager):
        yield ev.Order("other_living", -self.amount, "day")


def one_woman(days):
    hamlet = Hamlet("Expense", steps=days)
    hamlet.woman(hamlet.household(cash=10_000), 30)
    return hamlet.sim


def test_a_rules_step_follows_its_systems_attributes_in_each_fork():
    sim = one_woman(4)
    sim.replace_system("ExpenseSystem", Pocket())
    sim.step(2)
    twin = sim.fork()
    twin.systems["ExpenseSystem"].amount = 5
    assert flows(twin.run(), "other_living") == {1: -1, 2: -1, 3: -5, 4: -5}
    assert flows(sim.run(), "other_living") == {1: -1, 2: -1, 3: -1, 4: -1}


def test_a_rules_step_can_be_replaced_on_the_instance_part_way():
    sim = one_woman(4)
    sim.step(2)
    sim.systems["ExpenseSystem"].pay_living_expenses = lambda view, villager: [ev.Order("other_living", -3, "day")]
    assert flows(sim.run(), "other_living") == {1: -27, 2: -27, 3: -3, 4: -3}


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_a_systems_rule_is_copied_with_it(duplicate):
    system = IncomeSystem()
    rule, twin = duplicate((with_steps(income.earnings, system), system))
    assert with_steps(income.earnings, twin) is rule is not with_steps(income.earnings, system)


@pytest.mark.parametrize("kind", TEN)
def test_every_system_has_steps_and_each_is_described(kind):
    found = write_steps.steps_of(kind)
    assert found and all(step.__doc__ for step in found.values())


@pytest.mark.parametrize("file", write_steps.PAGES)
def test_the_manual_lists_the_steps(file):
    assert (write_steps.DOCS / file).read_text("utf-8") == write_steps.page(file), "run tools/write_steps.py"
