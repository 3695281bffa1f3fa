"""Adding, replacing and removing systems, and stepping."""

import copy
from contextlib import suppress

import esper
import pytest
from toy_model import Job, Payroll, Script, Tag, cash, hire, homes, toy

import ecs_village as ev


class Idle(ev.System):
    def process(self, sim):
        pass


@pytest.fixture
def sim():
    return toy(5)


def test_a_system_is_an_esper_processor():
    assert issubclass(ev.System, esper.Processor)


def test_systems_run_once_a_step_where_they_were_put(sim):
    calls = []
    places = {"last": {}, "first": {"before": "Payroll"}, "middle": {"after": "Payroll"}}
    for name, place in places.items():
        sim.add_system(Script(lambda sim, name=name: calls.append((sim.clock.step, name))), name=name, **place)
    sim.step(2)
    assert list(sim.systems) == ["first", "Payroll", "middle", "last"]
    assert calls == [(step, name) for step in (1, 2) for name in ("first", "middle", "last")]


def test_a_replacement_keeps_the_place_and_answers_to_both_names(sim):
    idle = Idle()
    sim.replace_system("Payroll", idle)
    sim.add_system(Script(lambda sim: None), before="Idle")
    assert list(sim.systems) == ["Script", "Payroll"]
    assert sim.systems["Payroll"] is idle


def test_editing_one_simulations_schedule_leaves_its_scenario_alone(sim):
    sim.remove_system("Payroll")
    assert list(ev.Simulation(sim.scenario).systems) == ["Payroll"]


def test_each_simulation_gets_its_own_systems_and_arguments():
    class Hoarder(ev.System):
        def __init__(self, hoard):
            self.hoard = hoard

        def process(self, sim):
            self.hoard.append(sim.clock.step)

    first = toy(2, systems=[{"use": Hoarder, "with": {"hoard": []}}])
    second = ev.Simulation(first.scenario)
    first.run()
    assert (first.systems["Hoarder"].hoard, second.systems["Hoarder"].hoard) == ([1, 2], [])


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda sim: sim.add_system(Idle), r"instance, Idle\(\)"),
        (lambda sim: sim.add_system(esper.Processor()), "subclass ecs_village.System"),
        (lambda sim: sim.add_system(Payroll()), "already a system"),
        (lambda sim: sim.add_system(Idle(), after="Payrol"), 'Did you mean "Payroll"'),
        (lambda sim: sim.add_system(Idle(), after="Payroll", before="Payroll"), "not both"),
        (lambda sim: sim.replace_system("payroll", Idle()), 'Did you mean "Payroll"'),
        (lambda sim: sim.replace_system("Payroll", Idle), "instance"),
        (lambda sim: sim.remove_system("Weather"), "Choose from: Payroll"),
        (lambda sim: sim.step(6), "step 0 of 5"),
        (lambda sim: sim.step(-1), "step 0 of 5"),
        (lambda sim: sim.step(1.5), "step 0 of 5"),
    ],
)
def test_a_mistake_is_refused_and_changes_nothing(sim, mistake, cause):
    with pytest.raises(ev.VillageError, match=cause):
        mistake(sim)
    assert {name: type(system) for name, system in sim.systems.items()} == {"Payroll": Payroll}
    assert sim.run() == toy(5).run()


class Misspelt(ev.System):
    def proces(self, sim):
        pass


class InEspersStyle(ev.System):
    def process(self):
        pass


class Yielding(ev.System):
    def process(self, sim):
        yield ev.Order("gift", 5)


@pytest.mark.parametrize("kind", [Misspelt, InEspersStyle, Yielding])
def test_a_system_whose_process_cannot_work_is_refused(sim, kind):
    with pytest.raises(ev.VillageError, match=f"{kind.__name__}.*process"):
        sim.add_system(kind())
        sim.step()


@pytest.mark.parametrize(
    "meddle", [lambda sim: sim.step(), lambda sim: sim.add_system(Idle()), lambda sim: sim.remove_system("Payroll")]
)
def test_a_system_cannot_step_the_run_or_change_the_schedule(sim, meddle):
    sim.add_system(Script(meddle))
    with pytest.raises(ev.VillageError, match="between steps"):
        sim.step()


def test_a_failure_names_its_step_system_and_seed_and_the_run_cannot_go_on():
    sim = toy(5, seed=42)
    sim.add_system(Script(lambda sim: 1 / 0, on=3))
    with pytest.raises(ZeroDivisionError) as failure:
        sim.run()
    assert failure.value.__notes__ == ["At step 3, in Script, with seed 42."]
    with pytest.raises(ev.VillageError, match="step 3"):
        sim.run()


def test_stepping_in_pieces_is_the_same_as_running(sim):
    whole = toy(5)
    for each in (sim, whole):
        hire(each, homes(each)[0], 5)
    for steps in (0, 1, 3, 1):
        sim.step(steps)
    assert sim.run() == whole.run() == whole.run()


def test_a_run_of_no_steps_gives_the_initial_state():
    assert toy(0).run()["accounts"]["step"].to_list() == [0, 0]


def test_the_manifest_tells_of_changes_made_to_the_schedule_in_python(sim):
    sim.step(2)
    sim.remove_system("Payroll")
    assert sim.run().manifest["schedule_edits"] == [{"after_step": 2, "remove": "Payroll"}]


@pytest.mark.parametrize(
    "change",
    [
        lambda sim: sim.step(),
        lambda sim: sim.spawn(Tag()),
        lambda sim: sim.add_system(Idle()),
        lambda sim: sim.remove_system("Payroll"),
        lambda sim: sim.ledger.post(homes(sim)[0], "gift", 5),
        lambda sim: sim.ledger.order(homes(sim)[0], "gift", 5),
    ],
    ids=["step", "spawn", "add_system", "remove_system", "post", "order"],
)
def test_a_finished_run_refuses_changes_that_its_results_would_not_show(sim, change):
    sim.run()
    with pytest.raises(ev.VillageError):
        change(sim)


def test_a_copy_of_a_simulation_is_independent_or_refused(sim):
    home = homes(sim)[0]
    worker = hire(sim, home, 5)
    sim.step()
    with suppress(ev.VillageError):
        branch = copy.deepcopy(sim)
        branch.get(worker, Job).wage = 7
        branch.step()
        assert (cash(sim, home), cash(branch, home)) == (5, 5 + 7)
