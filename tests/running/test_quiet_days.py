"""Skipping the systems on days when they have nothing to do saves time, and changes nothing."""

from functools import cache

import polars as pl
import pytest
from hamlet import Hamlet
from toy_model import Script, flows, hire, homes, toy
from villages import EVENTFUL, assert_same_tables, village

import ecs_village as ev
from ecs_village.components import Animal, FinanceController
from ecs_village.systems.nepal import FinanceSystem, LivestockSystem

STEPS = 400
SEEDS = [None, 1, 2, 3]
HOOKS = ["cover_shortfalls", "charge_interest", "plan_month"]


class Lender(ev.System):
    """Doubles every debt daily, after a gift of 1 to the first home."""

    def __init__(self):
        self.turns = []

    @ev.reactive
    def process(self, sim):
        self.turns.append(sim.clock.step)
        home = homes(sim)[0]

        def give():
            sim.ledger.book(home, "gift", 1)

        give()
        sim.ledger.borrow_shortfalls()
        sim.ledger.charge_interest(self.rate(), exempt=homes(sim)[1:])
        sim.ledger.keep_settling(first=give)

    @ev.reactive
    def rate(self):
        return 1.0


class SameLender(Lender):
    def rate(self):
        return super().rate()


@pytest.mark.parametrize(("kind", "turns"), [(Lender, [1]), (SameLender, [1, 2, 3])])
def test_accounts_are_settled_while_a_system_sleeps_and_an_overridden_hook_keeps_it_awake(kind, turns):
    sim, lender = toy(3), kind()
    ours, exempt = homes(sim)
    hire(sim, ours, -11), hire(sim, exempt, -7)
    sim.add_system(lender)
    results = sim.run()
    assert lender.turns == turns
    assert flows(results, "borrowing", ours) == dict.fromkeys([1, 2, 3], 11 - 1)
    debts = {home: results["accounts"].filter(account=home)["debt"].to_list() for home in (ours, exempt)}
    assert debts == {ours: [0, 10 * 2, (20 + 10) * 2, (60 + 10) * 2], exempt: [0, 7, 14, 21]}


def test_a_system_wakes_when_an_account_has_enough_and_on_the_first_of_the_month():
    class Saver(ev.System):
        @ev.reactive
        def process(self, sim):
            sim.log("turn")
            if sim.ledger.cash(home) >= 100:
                sim.ledger.book(home, "goat", -100)
            sim.wake_when(sim.ledger.any_has([home], 100))
            sim.wake_on(sim.clock.next_on("month"))

    sim = toy(61, record={"every": "year"})
    hire(sim, home := homes(sim)[0], 4)
    sim.add_system(Saver())
    assert sim.run()["events"]["step"].to_list() == [1, 100 / 4, 1 + 31, 200 / 4, 1 + 31 + 28]


def ready(seed, every):
    """Without a seed: a household in debt that runs at a loss, whose son's savings cover it for only a while."""
    if seed is not None:
        return ev.Simulation(village(STEPS, 4, {**EVENTFUL, "record.every": every}), seed=seed)
    hamlet = Hamlet("Income", "Expense", "Finance", steps=STEPS, settings={"record.every": every})
    home = hamlet.household(debt=50_000)
    _, mother = hamlet.couple(home)
    hamlet.son(mother, 25, cash=100_000)
    hamlet.sim.ledger.order(home, "rent", -2_000)
    return hamlet.sim


@cache
def usual(seed, every):
    return ready(seed, every).run()


def test_one_of_the_villages_has_a_debt_and_a_son_who_helps():
    ledger = usual(None, "step")["ledger"]
    help_given = ledger.filter(pl.col("amount") < 0, pl.col("account") != pl.col("household"), category="transfer")
    assert help_given["step"].n_unique() > 20
    assert {"borrowing", "interest"} <= set(ledger.filter(household=help_given["household"][0])["category"])


@pytest.mark.slow
@pytest.mark.parametrize("every", ["step", "year"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_daily_system_that_does_nothing_changes_nothing(seed, every):
    sim, days = ready(seed, every), []
    sim.add_system(Script(lambda sim: days.append(sim.clock.step)), before="FinanceSystem")
    assert_same_tables(sim.run(), usual(seed, every))
    assert days == list(range(1, STEPS + 1))


@pytest.mark.slow
@pytest.mark.parametrize("every", ["step", "year"])
@pytest.mark.parametrize(("seed", "hook"), [*((None, hook) for hook in HOOKS), *zip(SEEDS[1:], HOOKS, strict=True)])
def test_a_hook_that_only_calls_its_parents_changes_nothing(seed, hook, every):
    sim, days = ready(seed, every), []

    def override(self, sim):
        days.append(sim.clock.step)
        getattr(super(type(self), self), hook)(sim)

    sim.replace_system("FinanceSystem", type("Same", (FinanceSystem,), {hook: override})())
    assert_same_tables(sim.run(), usual(seed, every))
    assert len(days) == (12 + 2 if hook == "plan_month" else STEPS)  # day 400 is 4 February


class VetFee(LivestockSystem):
    """Charges Rs 100 for each animal that is replaced."""

    @ev.reactive
    def process(self, sim):
        before = {animal for animal, _ in sim.query(Animal)}
        super().process(sim)
        for animal, (young,) in sim.query(Animal):
            if animal not in before:
                sim.ledger.book(young.household, "vet", -100)


def test_a_reactive_subclass_runs_whenever_a_life_ends():
    hamlet = Hamlet("Livestock", "Finance", steps=60, settings={"record.every": "year"})
    home = hamlet.household(cash=100_000)
    last_age = hamlet.sim.parameters.livestock.kinds["buffalo"].female_life_days
    for step in (10, 20, 45):
        hamlet.animal(home, "buffalo", "female", last_age - step)
    hamlet.sim.replace_system("LivestockSystem", VetFee())
    assert sum(hamlet.flows("vet").values()) == -300


@pytest.mark.parametrize(("cover", "debt"), [(False, 9 * 10), (True, 0)])
def test_guarantors_cover_skipped_steps_only_when_asked(cover, debt):
    hamlet = Hamlet(steps=10)
    home, guarantor = hamlet.household(), hamlet.household(cash=1_000)

    class Settles(ev.System):
        @ev.reactive
        def process(self, sim):
            sim.ledger.order(home, "rent", -10)
            sim.ledger.cover_shortfalls({home: [guarantor]})
            sim.ledger.borrow_shortfalls()
            sim.ledger.keep_settling(cover=cover)

    hamlet.sim.add_system(Settles())
    hamlet.until(10)
    assert hamlet.get(home, FinanceController).debt == debt
