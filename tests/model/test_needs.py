"""What a system asks for: its calendar, and the components that it needs."""

from typing import ClassVar

import pytest

import ecs_village as ev
from ecs_village.components import Age, Kin, Place


def world(steps=3, unit="month", systems=()):
    return ev.Simulation({"model": {"step": unit}, "steps": steps, "systems": list(systems)}, seed=1)


class MonthEnd(ev.System):
    every = "month_end"

    def process(self, sim):
        sim.log("turn")


class Needy(ev.System):
    needs: ClassVar = {Age: (Kin,), Place: ()}

    def process(self, sim):
        sim.log("turn")


@pytest.mark.parametrize(("unit", "steps", "turns"), [("day", 70, [31, 59]), ("month", 2, [1, 2])])
def test_a_system_runs_on_its_calendar(unit, steps, turns):
    assert world(steps, unit, systems=[MonthEnd]).run()["events"]["step"].to_list() == turns


def test_a_calendar_that_the_model_lacks_is_refused():
    with pytest.raises(ev.VillageError, match='MonthEnd runs every "month_end"'):
        world(unit="year", systems=[MonthEnd]).step()


def test_a_system_waits_for_what_it_needs():
    sim = world(systems=[Needy])
    alone, _ = sim.spawn(Age(0)), sim.spawn(Age(0), Kin())
    with pytest.raises(
        ev.VillageError, match=r"Kin on each Age, and 1 of 2 lack it.\s+Needy needs an entity with Place"
    ):
        sim.step()
    sim.add(alone, Kin())
    sim.spawn(Place(0, 0))
    assert sim.run()["events"].height == 3


def test_needs_can_be_checked_without_taking_a_step():
    sim = world(systems=[Needy])
    sim.spawn(Age(0), Kin())
    with pytest.raises(ev.ScenarioError, match="Needy needs an entity with Place"):
        sim.check_needs()
    sim.spawn(Place(0, 0))
    sim.check_needs()
    assert (sim.clock.step, sim.event_counts()) == (0, {})
    assert sim.run()["events"]["step"].to_list() == [1, 2, 3]
