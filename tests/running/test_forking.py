"""A fork has the same past and the same luck to come as its parent, and nothing else in common."""

import gc
import threading
from functools import cache

import esper
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_model import Job, Script, cash, flows, hire, homes, toy, toy_scenario
from villages import EVENTFUL, assert_same_tables, village

import ecs_village as ev
from ecs_village.components import FinanceController, Household, Member
from ecs_village.running import recorder

EARTHQUAKE = 31 + 28 + 31 + 25
STEPS = 190
"""Past the reconstruction loans, which an eventful run issues 60 days after the earthquake."""


@ev.component
class Debt:
    home: int = ev.owner()
    due: int = 0


class Notebook:
    """A component that the engine does not watch."""

    def __init__(self):
        self.loans = []


@ev.happening(Debt)
def falls_due(view, _, debt):
    return debt.due


@ev.rule(Household, Notebook)
def fees(view, home, _, notebook):
    yield ev.Order("fee", -len(notebook.loans), "week")


class Lender(ev.System):
    """Has state in every place that a user might put it."""

    def __init__(self):
        self.lent, self.luck = 0, None

    def process(self, sim):
        self.luck = self.luck or sim.rng("lender", lifetime=True)
        sim.ledger.keep(fees)
        for debt in sim.due(falls_due):
            sim.ledger.book(sim.get(debt, Debt).home, "repaid", -100)
            esper.delete_entity(debt)
        for home, _ in sim.query(Household):
            if sim.find(home, Notebook) is None:
                sim.add(home, Notebook())
            if sim.rng("borrowing", home).random() < 0.1:
                self.lent += 1
                debt = esper.create_entity(Debt(home, sim.clock.step + int(self.luck.integers(1, 20))))
                sim.get(home, Notebook).loans.append(debt)
                sim.record("lending", debt=debt, key=sim.key(debt), so_far=self.lent)


@cache
def eventful(every="step"):
    values = EVENTFUL | {"earthquake.enabled": True, "record.every": every}
    return village(
        STEPS,
        values=values | {f"mortality.{sex}.background": 0.3 for sex in ("female", "male")},
        systems={"add": [{"use": Lender, "before": "FinanceSystem"}]},
        changes=[{"from": "2015-02-01", "until": "2015-05-01", "set": {"expenses.other_food": 99}}],
    )


@cache
def unforked(every="step", seed=1):
    return ev.Simulation(eventful(every), seed).run()


def at(step, every="step", seed=1, check=False):
    sim = ev.Simulation(eventful(every), seed, check=check)
    sim.step(step)
    return sim


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "every"),
    [(0, "step"), (31, "month"), (EARTHQUAKE - 1, "never"), (EARTHQUAKE, "step"), (STEPS - 1, "year")],
)
def test_an_unchanged_fork_and_its_parent_both_give_the_unforked_run(step, every):
    sim = at(step, every)
    assert_same_tables(sim.fork().run(), unforked(every))
    assert_same_tables(sim.run(), unforked(every))


@pytest.mark.slow
@settings(max_examples=6, deadline=None, derandomize=True, database=None)
@given(st.integers(2, 4), st.lists(st.integers(0, STEPS - 1), min_size=1, max_size=3), st.booleans())
def test_forks_of_forks_give_the_unforked_run_after_their_parents_have_gone(seed, steps, check):
    sim = at(0, "month", seed, check)
    for step in sorted(steps):
        sim.step(step - sim.clock.step)
        sim = sim.fork()
    assert_same_tables(sim.run(), unforked("month", seed))


@pytest.mark.slow
def test_nothing_done_to_a_fork_reaches_its_parent():
    sim = at(40)
    fork = sim.fork({"income.labour_wage": 9_000})
    first, second, *_ = homes(fork)
    fork.ledger.order(first, "gift", 1_000)
    fork.get(first, Notebook).loans.clear()
    fork.get(first, FinanceController).meat_portions = 0
    fork.despawn(second)
    fork.remove_system("EarthquakeSystem")
    fork.systems["Lender"].lent = 1_000
    fork.step(5)
    sim.step(10)
    assert flows(fork.run(), "gift") == dict.fromkeys(range(41, STEPS + 1), 1_000)
    assert_same_tables(sim.run(), unforked())
    assert sim.run().manifest["schedule_edits"] == sim.run().manifest["scenario"]["changes"][1:] == []


def test_a_fork_has_the_edits_and_draws_made_since_the_last_step():
    sim = toy(4)
    home = homes(sim)[0]
    worker = hire(sim, home, 10)
    sim.step(2)
    sim.get(worker, Job).wage = 30
    sim.ledger.post(home, "gift", 5)
    hire(sim, home, 1)
    sim.rng("lottery").random()
    fork = sim.fork()
    assert fork.rng("lottery").random() == sim.rng("lottery").random()
    assert fork.key(fork.spawn(Debt(home))) == sim.key(sim.spawn(Debt(home)))
    assert flows(fork.run(), "wage") == {1: 10, 2: 10, 3: 31, 4: 31}
    assert flows(fork.run(), "gift") == {3: 5}
    assert cash(sim, home) == 2 * 10 + 5


@pytest.mark.parametrize("unit", ["day", "month", "year"])
@pytest.mark.parametrize("step", [0, 2, 3])
def test_a_forks_values_hold_from_the_next_step(unit, step):
    sim = toy(4, unit)
    hire(sim, homes(sim)[0], 10)
    sim.step(step)
    assert flows(sim.fork({"pay_factor": 3}).run(), "wage") == {n: 30 if n > step else 10 for n in (1, 2, 3, 4)}
    assert flows(sim.run(), "wage") == dict.fromkeys((1, 2, 3, 4), 10)


def test_a_forks_values_outlast_a_dated_change_and_give_way_to_a_later_forks():
    sim = toy(5, "year", changes=[{"from": 1, "until": 2, "set": {"pay_factor": 2}}])
    hire(sim, homes(sim)[0], 10)
    sim.step()
    fork = sim.fork({"pay_factor": 3})
    fork.step(3)
    assert flows(fork.fork({"pay_factor": 4}).run(), "wage") == {1: 20, 2: 30, 3: 30, 4: 30, 5: 40}


@pytest.mark.slow
def test_a_forks_manifest_repeats_its_run():
    sim = ev.Simulation(village(130, start="2016-01-01"))
    sim.step(31 + 28)
    results = sim.fork({"expenses.other_living": 0}).run()
    assert max(flows(results, "other_living")) == 31 + 28  # 29 February is skipped
    assert_same_tables(ev.Simulation(results.manifest["scenario"]).run(), results)


def test_a_sleeping_system_wakes_on_its_own_simulations_condition():
    class Alarm(ev.System):
        @ev.reactive
        def process(self, sim):
            if cash(sim, 1) >= 50:
                sim.log("rich")
            else:
                sim.wake_when(lambda: cash(sim, 1) >= 50)

    sim = toy(5)
    sim.add_system(Alarm())
    hire(sim, 1, 10)
    sim.step(2)
    fork = sim.fork({"pay_factor": 2})
    assert fork.run()["events"]["step"].to_list() == [4]  # 10 + 10 + 20 + 20
    assert sim.run()["events"]["step"].to_list() == [5]


def test_chunks_on_disk_outlive_the_parent_and_go_with_the_last_fork(monkeypatch, tmp_path):
    monkeypatch.setattr(recorder, "_CHUNK_CELLS", 30)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    sim = toy(20)
    hire(sim, 1, 10)
    sim.step(10)
    assert list(tmp_path.glob("*/*.parquet"))
    fork = sim.fork({"pay_factor": 2})
    fork.step(5)
    sim.run()
    results = fork.fork().run()
    del sim, fork
    gc.collect()
    expected = [10 * step + 10 * max(step - 10, 0) for step in range(21)]
    assert results["accounts"].filter(pl.col("account") == 1)["cash"].to_list() == expected
    del results
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_no_esper_world_is_left_by_a_fork_that_ends_is_dropped_or_is_refused():
    before = set(esper.list_worlds())
    sim = toy()
    finished, dropped = sim.fork(), sim.fork()
    assert len(set(esper.list_worlds()) - before) == 3
    finished.run()
    sim.add_system(Script(lambda sim, lock: None, on=threading.Lock()))
    with pytest.raises(ev.VillageError, match="cannot be copied"):
        sim.fork()
    sim.run()
    del dropped
    gc.collect()
    assert set(esper.list_worlds()) <= before


def test_a_fork_of_a_checked_run_is_checked_against_what_went_before():
    sim = at(3, check=True)
    fork = sim.fork()
    fork.despawn(fork.query(Member)[-1][0])
    with pytest.raises(ev.VillageError, match="A change made between steps broke an invariant"):
        fork.step()
    sim.step()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"homes": 3}, "only at set-up"),
        ({"seed": 3}, "cannot change during a run"),
        ({"pay_facter": 3}, 'Did you mean "pay_factor"'),
        ({"pay_factor": -1}, "pay_factor"),
    ],
)
def test_values_that_could_not_take_effect_are_refused(values, message):
    with pytest.raises(ev.VillageError, match=message):
        toy().fork(values)


def test_a_fork_is_made_only_between_the_steps_of_a_run():
    sim = toy()
    sim.run()
    with pytest.raises(ev.VillageError, match="has ended"):
        sim.fork()
    sim = ev.Simulation(toy_scenario())
    sim.add_system(Script(lambda sim: sim.fork()))
    with pytest.raises(ev.VillageError, match="between steps"):
        sim.step()
