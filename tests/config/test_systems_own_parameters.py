"""Parameters that a system brings behave as the model's own do."""

import pickle
from typing import ClassVar

import attrs
import pytest
from toy_model import flows, toy, toy_scenario

import ecs_village as ev


@attrs.frozen
class Aid(ev.Parameters):
    amount: float = ev.parameter(10.0, about="Each step", source="assumed", low=0)


@attrs.frozen
class OtherAid(ev.Parameters):
    amount: float = ev.parameter(7.0, about="Each step", source="assumed", low=0, high=50)


@attrs.frozen
class MoreAid(Aid):
    bonus: float = ev.parameter(1.0, about="Each step", source="assumed")


class Donor(ev.System):
    parameter_groups: ClassVar = {"aid": Aid}

    def process(self, sim):
        sim.ledger.order(1, "aid", sim.parameters.aid.amount)


def donor(groups, name="NewDonor"):
    return type(name, (Donor,), {"parameter_groups": groups})


def aided(*systems, **keys):
    return ev.load_scenario(toy_scenario(4, "year", systems=list(systems or [Donor]), **keys))


def paid(sim):
    by_step = flows(sim.run(), "aid")
    return [by_step.get(step, 0) for step in (1, 2, 3, 4)]


def test_they_have_defaults_and_are_set_overridden_and_changed_by_date():
    assert paid(ev.Simulation(aided())) == [10] * 4
    scenario = aided(parameters={"aid.amount": 20}, changes=[{"from": 2, "until": 3, "set": {"aid.amount": 5}}])
    assert paid(ev.Simulation(scenario)) == [20, 5, 5, 20]
    assert paid(ev.Simulation(scenario.override({"aid.amount": 30}))) == [30, 5, 5, 30]
    with pytest.raises(ev.VillageError, match=r"aid\.amount"):
        scenario.override({"aid.amount": -1})


def test_they_survive_pickling():
    parameters = aided(parameters={"aid.amount": 20, "pay_factor": 2}).parameters
    copy = pickle.loads(pickle.dumps(parameters))
    assert (copy.aid.amount, copy.pay_factor) == (20, 2)


def test_a_system_added_from_python_gets_its_defaults_and_leaves_dated_changes_in_force():
    sim = toy(4, "year", changes=[{"from": 1, "until": 2, "set": {"pay_factor": 2}}])
    sim.step()
    sim.add_system(Donor())
    assert sim.parameters.pay_factor == 2
    sim.step()
    fork = sim.fork({"aid.amount": 40})
    assert paid(sim) == [0, 10, 10, 10]
    assert paid(fork) == [0, 10, 40, 40]
    assert sim.parameters.pay_factor == 1


def test_a_system_taken_out_and_put_back_keeps_its_values():
    sim = ev.Simulation(aided(parameters={"aid.amount": 20}, changes=[{"from": 4, "set": {"aid.amount": 5}}]))
    sim.step()
    sim.remove_system("Donor")
    sim.add_system(type("Idle", (ev.System,), {"parameter_groups": {"idle": Aid}, "process": lambda *_: None})())
    sim.step()
    sim.add_system(Donor())
    assert paid(sim) == [20, 0, 20, 5]


def test_a_replacement_from_python_takes_the_settings_made_for_the_group_that_it_replaces():
    sim = ev.Simulation(aided(parameters={"aid.amount": 10}, changes=[{"from": 4, "set": {"aid.amount": 5}}]))
    sim.step()
    sim.replace_system("Donor", donor({"aid": OtherAid})())
    assert paid(sim) == [10, 10, 10, 5]


def test_a_replacement_has_its_own_defaults_for_what_was_not_set():
    sim = ev.Simulation(aided())
    sim.step()
    sim.replace_system("Donor", donor({"aid": OtherAid})())
    assert paid(sim) == [10, 7, 7, 7]


def test_a_replacement_that_cannot_take_a_dated_change_is_refused_and_changes_nothing():
    sim = ev.Simulation(aided(changes=[{"from": 4, "set": {"aid.amount": 60}}]))
    with pytest.raises(ev.VillageError, match=r"aid\.amount"):
        sim.replace_system("Donor", donor({"aid": OtherAid})())
    assert type(sim.systems["Donor"]) is Donor
    assert paid(sim) == [10, 10, 10, 60]


def test_a_subclass_has_its_parents_groups_as_well_as_its_own():
    scenario = aided(donor({"extra": OtherAid}))
    assert scenario.value("extra.amount") == 7
    assert paid(ev.Simulation(scenario)) == [10] * 4


@pytest.mark.parametrize("order", [1, -1])
def test_two_systems_share_a_group_that_one_of_them_extends(order):
    scenario = aided(*[Donor, donor({"aid": MoreAid})][::order], parameters={"aid": {"amount": 3, "bonus": 2}})
    assert paid(ev.Simulation(scenario)) == [3 + 3] * 4


class Undecorated(ev.Parameters):
    amount: float = 1


@attrs.frozen
class Required(ev.Parameters):
    amount: float


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"aid": OtherAid}, "that name is taken"),
        ({"homes": Aid}, "that name is taken"),
        ({"steps": Aid}, "Rename the group"),
        ({"yield": Aid}, "Rename the group"),
        ({"cash transfer": Aid}, "Rename the group"),
        ({"x": Aid()}, "not a subclass"),
        ({"x": Undecorated}, "attrs.frozen"),
        ({"x": Required}, "needs a default"),
        ([Aid], "must map names to `Parameters` classes"),
        (Aid, "must map names to `Parameters` classes"),
    ],
)
def test_a_group_that_cannot_join_is_refused_in_a_scenario_and_from_python(groups, message):
    with pytest.raises(ev.VillageError, match=message):
        aided(Donor, donor(groups))
    sim = ev.Simulation(aided())
    with pytest.raises(ev.VillageError, match=message):
        sim.add_system(donor(groups)())
    assert list(sim.systems) == ["Donor"]
