"""A pickled simulation continues exactly as the original does, in the same version only."""

import pickle
import subprocess
import sys
import threading
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_model import Script, toy

import ecs_village as ev
from ecs_village.config.loading import bundled_scenarios
from ecs_village.running import checkpoints

pytestmark = pytest.mark.slow

SMALL = {
    "arid": {"steps": 8, "output.burn_in": 0},
    "chans": {"steps": 8, "population.people": 200},
    "malawi": {"steps": 14},
    "midas": {"steps": 14, "agents.count": 20},
    "mozambique": {"steps": 200, "population.households": 4},
    "nepal": {"steps": 400},
}
STUDIES = ("study", "sensitivity", "calibration", "validation", "uncertainty", "coping", "v0.1")
OWN = """
import ecs_village as ev
from ecs_village.components import Household

@ev.component
class Stall:
    sales: float = 1.0

@ev.rule(Stall)
def takings(view, home, stall):
    yield ev.Order("stall", stall.sales, "day")

class Trade(ev.System):
    def process(self, sim):
        for home, _ in sim.query(Household):
            if sim.clock.step % 50 == 1:
                sim.add(home, Stall(sim.rng("stall", home).random()))
        sim.ledger.keep(takings)
"""


def continued(sim):
    with warnings.catch_warnings(action="ignore"):
        return pickle.loads(pickle.dumps(sim)).run(), sim.run()


@pytest.mark.parametrize("name", [name for name in bundled_scenarios() if not name.endswith(STUDIES)])
def test_every_bundled_scenario_continues_identically(name):
    scenario = ev.load_scenario(name).override(SMALL[name.partition("/")[0]])
    sim = ev.Simulation(scenario)
    sim.step(scenario.steps // 2)
    copy, original = continued(sim)
    assert copy == original and copy.manifest == original.manifest


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 99), st.integers(0, 500), st.sampled_from(["never", "month", "step"]), st.booleans())
def test_on_any_step_of_a_run_or_a_fork(seed, step, every, check):
    stressors = ["nepal/microcredit", "nepal/neighbour-lending", "nepal/distress-sales", "nepal/inflation"]
    scenario = ev.load_scenario({"extends": stressors, "steps": 500, "record": {"every": every}})
    sim = ev.Simulation(scenario.override({"population.households": 4}), seed, check=check)
    sim.step(step)
    copy, original = continued(sim.fork({"income.labour_wage": 100}) if seed % 2 else sim)
    assert copy == original


def test_in_another_process_with_the_users_own_module(tmp_path):
    (tmp_path / "stalls.py").write_text(OWN)
    (file := tmp_path / "s.yaml").write_text("{extends: nepal/earthquake, steps: 800, systems: {add: stalls:Trade}}")
    sim = ev.Simulation(file)
    sim.step(300)
    (tmp_path / "run.pickle").write_bytes(pickle.dumps(sim))
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb')).run().write(sys.argv[2])"
    subprocess.run([sys.executable, "-c", code, tmp_path / "run.pickle", tmp_path / "out"], check=True)
    assert ev.read_results(tmp_path / "out") == sim.run()


@pytest.mark.parametrize(("patched", "value"), [("versions", {"ecs-village": "9.9"}), ("bundled_code", "other")])
def test_another_version_refuses_it(monkeypatch, patched, value):
    saved = pickle.dumps(toy())
    monkeypatch.setattr(checkpoints, patched, lambda: value)
    with pytest.raises(ev.SimulationError, match="Only the same version can continue it"):
        pickle.loads(saved)


def test_what_cannot_be_pickled_is_named_and_the_run_goes_on():
    sim = toy()
    sim.add_system(Script(threading.Lock(), on=99))
    with pytest.raises(ev.SimulationError, match=r"cannot be pickled: .*lock"):
        pickle.dumps(sim)
    assert sim.run().manifest["last_step"] == 10
